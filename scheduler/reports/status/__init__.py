"""How a fleet stands, and what needs attention."""
