"""What every search computes with: costs, losses, limits and repair."""
