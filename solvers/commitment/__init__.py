"""Unit commitment: which units run in each interval."""
