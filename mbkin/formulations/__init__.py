"""The four formulations, the interface that they share, and the registry."""
