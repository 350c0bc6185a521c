"""A mechanism that its drivers do not hold, in independent coordinates: its loads, stiffness and motion."""
