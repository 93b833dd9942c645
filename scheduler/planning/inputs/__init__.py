"""Forecasts, prices, limits and readings, laid on the intervals of a horizon."""
