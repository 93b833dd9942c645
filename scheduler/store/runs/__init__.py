"""What cycles write, and read again."""
