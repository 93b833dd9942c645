"""Prometheus metrics, with a file for each subject."""
