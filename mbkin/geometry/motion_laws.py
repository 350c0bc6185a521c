"""The standard motion laws of cams. Each rises from 0 to 1 as its argument does."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from mbkin.geometry.vectors import Array

MotionLaw = Literal["dwell", "parabolic", "harmonic", "cycloidal", "3-4-5", "4-5-6-7"]

RISES: dict[MotionLaw, Callable[[Array], Array]] = {
    "dwell": lambda t: 0.0 * t,
    "parabolic": lambda t: np.where(t < 0.5, 2 * t**2, 1 - 2 * (1 - t) ** 2),
    "harmonic": lambda t: (1 - np.cos(np.pi * t)) / 2,
    "cycloidal": lambda t: t - np.sin(2 * np.pi * t) / (2 * np.pi),
    "3-4-5": lambda t: t**3 * (10 - 15 * t + 6 * t**2),
    "4-5-6-7": lambda t: t**4 * (35 - 84 * t + 70 * t**2 - 20 * t**3),
}
