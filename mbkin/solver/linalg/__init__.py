"""Linear algebra for the solver."""
