"""Dynamic programming over the statuses of a few units and the level of one store."""
