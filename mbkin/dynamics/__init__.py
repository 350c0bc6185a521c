"""Motion under loads: simulation in time, and modes of vibration."""
