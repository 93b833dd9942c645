"""Reading outages, derates and caps."""
