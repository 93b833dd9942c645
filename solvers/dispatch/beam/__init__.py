"""Refinement: a beam search over a few units at a time, guided by prices."""
