"""Choosing which units run. Arrays here have a row for each unit: the shape (N, T)."""
