"""The baseline that small sites use: engines by load thresholds, and a battery that follows."""
