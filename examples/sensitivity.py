"""Which bracket steers Alexandru's axle most as one wheel rises?"""

import mbkin

axle = mbkin.example("axle_5ss")
brackets = [f"chassis.{point}" for point in axle.bodies["chassis"].points]
print(mbkin.sensitivity(axle, "stroke", of="eta_z", wrt=brackets).ranking().head())
