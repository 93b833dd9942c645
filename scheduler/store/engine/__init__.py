"""Connections, transactions, and what differs between the databases."""
