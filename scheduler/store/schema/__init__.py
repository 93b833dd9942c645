"""The tables, and creating and upgrading them."""
