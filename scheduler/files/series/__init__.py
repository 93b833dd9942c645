"""From times and values, written in any usual way, to MW for each dispatch interval."""
