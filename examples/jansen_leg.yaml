# Theo Jansen's walking leg, with his published lengths. The moving points are a rough sketch, which picks the assembly.
name: Jansen's leg
planar: true
points:
  {O: [0, 0], P: [-38, -7.8], A: [15, 0], B: [-25, 30], C: [-25, -45], D: [-75, 10], E: [-60, -30], foot: [-45, -90]}
bodies:
  ground: [O, P]
  crank: [O, A]
  upper_rod: [A, B]
  lower_rod: [A, C]
  hip: [P, B, D]
  thigh: [P, C]
  back_rod: [D, E]
  shin: [C, E, foot]
lengths:
  {crank: 15, upper_rod: 50, lower_rod: 61.9, P-B: 41.5, B-D: 55.8, P-D: 40.1, thigh: 39.3, back_rod: 39.4,
   C-E: 36.7, C-foot: 49, E-foot: 65.7}
driver: crank
motions: {turn: {drive: {crank: {start: 0, stop: 360, count: 181}}}}
