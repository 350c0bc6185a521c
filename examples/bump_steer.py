"""Remove a corner's bump steer by moving the inner end of its tie rod."""

import numpy as np

import mbkin
from mbkin import suspension

corner = suspension.corner("double_wishbone", suspension.sample("double_wishbone"))
corner = corner.redrawn({"tierod_inner": (70, 222, 170)})  # 6 mm too high, and too long
bump = np.linspace(-30, 30, 13)

# The rod's height sets the slope of the toe curve, and its length the curvature.
bounds = {"tierod_inner.y": (180, 300), "tierod_inner.z": (150, 190)}
best = mbkin.optimize(corner.mechanism, {"bump": bump}, targets={"toe": 0.0}, bounds=bounds, within=0.005)
improved = corner.redrawn(best.mechanism.points)

for title, design in (("before", corner), ("after", improved)):
    toe = design.sweep(bump=bump).toe
    print(
        f"{title}: tierod_inner at {design.hardpoints['tierod_inner'].round(2)}, toe within {toe.abs().max():.5f} deg"
    )
print("target met:", best.met)
