"""Changing a design: propagation, sensitivities, batches, tolerances and optimisation."""
