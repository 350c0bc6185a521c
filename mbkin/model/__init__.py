"""What the user writes: pydantic classes, units and parameter paths."""
