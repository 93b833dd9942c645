"""Clocks, intervals, and times as people write them."""
