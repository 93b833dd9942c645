"""What a plan and its schedule come to, in words and amounts."""
