"""What a new version of a fleet leaves behind, since all that is stored of it goes by name."""
