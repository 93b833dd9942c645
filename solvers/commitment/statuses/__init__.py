"""What every way to choose statuses shares: the rules, the costs, and how a choice is judged."""
