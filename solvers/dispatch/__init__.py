"""Economic dispatch: how much each member gives, once the statuses are chosen."""
