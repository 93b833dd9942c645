"""What each kind of member brings to a plan."""
