"""How requests are taken, and kept from delaying a cycle.

The daemon answers for its health and metrics. It passes all else to the page process.
"""
