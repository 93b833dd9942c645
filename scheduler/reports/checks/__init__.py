"""Trying out an installation, without changing anything in it."""
