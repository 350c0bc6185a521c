"""The mechanism as the user defines it, and as numbers ready for a formulation."""
