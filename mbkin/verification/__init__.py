"""Checking formulations against each other and against finite differences."""
