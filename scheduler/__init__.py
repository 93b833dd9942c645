"""The dispatchd service: database, calendar, files and commands. Internal to dispatchd."""
