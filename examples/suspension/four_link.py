"""A 4x4's axle on four links and a Panhard rod: how far its bushes must give as it articulates."""

import numpy as np

from mbkin import suspension

axle = suspension.axle("four_link_panhard", suspension.sample("four_link_panhard"), adjust={"lower_link": -4})
print(*axle.notes, sep="\n")

travel = np.linspace(-120, 120, 7)
table = axle.sweep(bump_left=travel, bump_right=-travel)
print(table[["bump_left", "bind", "axle_yaw", "lateral_shift", "pinion_angle"]].round(2).to_string(index=False))
