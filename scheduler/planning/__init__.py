"""From inputs and the last commitment to a problem. Pure: no database and no clock."""
