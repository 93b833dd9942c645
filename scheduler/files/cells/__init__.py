"""Tables as spreadsheets and other systems save them, whatever they are tables of."""
