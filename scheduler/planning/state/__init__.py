"""What carries over from earlier intervals: outputs, statuses and stored energy."""
