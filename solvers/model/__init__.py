"""One linear model, which the linear programme and the MILP share."""
