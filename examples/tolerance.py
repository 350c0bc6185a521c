"""How far does the camber of Attia's strut stray if its mounts are welded within ±1 mm?"""

import numpy as np

import mbkin

tolerances = {"chassis.P1": 1.0, "chassis.P4": 1.0, "tie_rod.length": 0.3}
spread = mbkin.tolerance(
    mbkin.example("macpherson_attia"), {"theta": np.linspace(75, 105, 13)}, tolerances=tolerances, of="camber"
)
print(spread)
print(spread.contributors().head(4))
