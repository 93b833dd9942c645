"""What the pages and the commands both show."""
