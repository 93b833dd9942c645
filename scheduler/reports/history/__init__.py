"""What was forecast, committed and metered: interval by interval, and added up by day."""
