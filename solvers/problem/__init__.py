"""What is asked and what is answered. Plain data, and light to import."""
