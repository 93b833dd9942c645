"""The search for statuses, which takes turns with the other methods."""
