"""Queries for people and for metrics. No cycle needs them."""
