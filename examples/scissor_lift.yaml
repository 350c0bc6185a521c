# Two stages of arms 1 m long. The foot slides along the ground, and the shoe under the platform.
name: Scissor lift
planar: true
points:
  {A: [0, 0], B: [800, 0], M: [400, 300], C: [0, 600], D: [800, 600], N: [400, 900], E: [0, 1200], F: [800, 1200],
   G: [1000, 1200]}
bodies:
  ground: [A]
  foot: [B]
  arm1: [A, D, M]
  arm2: [B, C, M]
  arm3: [C, F, N]
  arm4: [D, E, N]
  platform: [E, G]
  shoe: [F]
sliders: {foot: x, shoe: [E, G]}
measures: {height: {type: coordinate, point: platform.E, axis: y, range: [300, 1600]}}
driver: foot
motions: {raise: {drive: {foot: {start: 180, stop: -190, count: 75}}}}
