"""Positions, velocities and accelerations along a motion."""
