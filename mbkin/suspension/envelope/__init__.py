"""Packaging checks: ball-joint misalignment, damper strokes, and clearances between wheels and links."""
