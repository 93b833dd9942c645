"""Fleets and cases in the layouts of other programs and of books, as the keys of a case file."""
