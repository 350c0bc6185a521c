"""Vectors, rotations, moving frames and screws."""
