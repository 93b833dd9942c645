"""An operator's pins, turned into limits before any search. Plain Python: it needs no compiling."""
