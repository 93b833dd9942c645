"""Population searches, and the strategies that carry them through a horizon."""
