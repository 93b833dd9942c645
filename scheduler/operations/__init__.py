"""An operator's actions: outages, pins and withdrawals."""
