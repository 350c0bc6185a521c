"""Loads and static equilibrium: what the joints carry, and where a mechanism comes to rest."""
