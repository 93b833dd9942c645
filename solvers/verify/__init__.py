"""The verifier. Plain NumPy: it shares no code with any search."""
