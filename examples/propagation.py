"""Zou's slider-crank: move the ball joint on the rod, and close the loop in the paper's three ways."""

import mbkin

engine = mbkin.example("slider_crank_zou")
points = ["ground.O", "ground.S", "slider.U", "crank.B"]
for free in (["coordinates"], points, ["coordinates", *points]):
    print(f"\nFreeing {', '.join(free)}:")
    print(mbkin.propagate(engine, {"rod.B": [-2.8, 0.2, 0.1]}, free=free, cut=["ball"]))
