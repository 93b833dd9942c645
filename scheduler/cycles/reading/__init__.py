"""What a cycle reads from the store."""
