"""What others supply: the fleet, forecasts, limits, readings and actions."""
