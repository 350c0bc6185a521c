"""Path following: from a pose, along a line in the drivers, on one branch."""
