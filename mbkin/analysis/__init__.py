"""Solving a mechanism, reading the result, and explaining what went wrong."""
