"""What do the links of Alexandru's axle carry in a turn, and where does it sit on a spring?"""

import mbkin

axle = mbkin.example("axle_5ss")
held = mbkin.reactions(axle, "stroke", forces={"axle.Gs": [0, 3000, 4000]})
print(held.worst())

coil = mbkin.Spring(points=("chassis.N0s", "axle.Ms"), stiffness=300)
rest = mbkin.equilibrium(axle.model_copy(update={"forces": {"coil": coil}}), forces={"axle.Gs": [0, 0, 2000]})
print(f"At rest: bump = {rest.measure('bump')[0]:.2f} mm, wheel rate = {rest.stiffness('bump')[0]:.2f} N/mm")
