"""Lower bounds: costs that no valid schedule can beat."""
