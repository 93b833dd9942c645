"""What the daemon serves over HTTP: pages and JSON."""
