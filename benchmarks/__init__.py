"""Measurements of cost, speed and memory. Run them while the machine is otherwise idle."""
