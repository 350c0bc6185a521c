"""A model as numbers: its drawing, joint frames, constraints and parameters."""
