"""Move the top mount of Attia's strut by 10 mm, and let the optimiser find the wheel's path again."""

import mbkin

strut = mbkin.example("macpherson_attia")
path = mbkin.solve(strut, "bounce").position("knuckle.P10")
moved = strut.replace({"P4": strut.value("P4") + [6, -8, 0]})  # noqa: RUF005 (an array, not a list)
best = mbkin.optimize(moved, "bounce", targets={"knuckle.P10": path}, bounds={"P4": 20}, progress=True)
print(best)
best.mechanism.save("recovered.yaml")
