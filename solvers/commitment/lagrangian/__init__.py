"""Lagrangian relaxation: at prices for energy and reserve, each unit is planned alone."""
