"""Rolling the daemon's own planning over past demand, in memory."""
