# A point mass on a massless rod, let go level.
# Its figures are those of the IFToMM multibody benchmark.
format: 1
name: Simple pendulum
units: {length: m, angle: rad}
gravity: [0.0, -9.81, 0.0]
points:
  O: [0.0, 0.0, 0.0]
  P: [-1.0, 0.0, 0.0]
bodies:
  ground:
    points: [O]
  bob:
    points: [O, P]
    mass: 1.0
    center_of_mass: [-1.0, 0.0, 0.0]
    inertia:
    - [0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.0]
joints:
  jO:
    type: revolute
    bodies: [ground, bob]
    at: O
    axis: [0.0, 0.0, 1.0]
measures:
  turn: {type: joint, joint: jO}
drivers: [turn]
