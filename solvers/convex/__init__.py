"""Linear programmes over convex stand-ins for the cost curves."""
