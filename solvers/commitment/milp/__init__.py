"""Unit commitment as a mixed-integer linear programme."""
