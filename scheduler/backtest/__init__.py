"""Running the daemon's own cycle over the past, on a scratch database and a simulated plant."""
