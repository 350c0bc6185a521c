"""The version of mbkin."""

__version__ = "0.1.0"
