"""Dispatch by linear programmes: the first schedule, descent, and prices."""
