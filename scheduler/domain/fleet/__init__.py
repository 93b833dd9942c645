"""The keys of a fleet file, and their checks."""
