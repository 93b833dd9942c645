"""The limits that tie members or intervals together, beyond balance, reserve and ramps."""
