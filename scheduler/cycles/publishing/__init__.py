"""From a decision to the records of a run, and back."""
