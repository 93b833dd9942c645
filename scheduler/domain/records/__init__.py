"""The values that are stored, and pass between the layers."""
