# Five slender rods that pass two change points a turn. Start it with the rate turn = -1.
# Its figures are those of the IFToMM multibody benchmark.
format: 1
name: Double four-bar
units: {length: m, angle: rad}
gravity: [0.0, -9.81, 0.0]
points:
  A0: [0.0, 0.0, 0.0]
  A1: [1.0, 0.0, 0.0]
  A2: [2.0, 0.0, 0.0]
  B0: [0.0, 1.0, 0.0]
  B1: [1.0, 1.0, 0.0]
  B2: [2.0, 1.0, 0.0]
bodies:
  ground:
    points: [A0, A1, A2]
  crank0:
    points: [A0, B0]
    mass: 1.0
    center_of_mass: [0.0, 0.5, 0.0]
    inertia:
    - [0.08333333333333333, 0.0, 0.0]
    - [0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.08333333333333333]
  crank1:
    points: [A1, B1]
    mass: 1.0
    center_of_mass: [1.0, 0.5, 0.0]
    inertia:
    - [0.08333333333333333, 0.0, 0.0]
    - [0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.08333333333333333]
  crank2:
    points: [A2, B2]
    mass: 1.0
    center_of_mass: [2.0, 0.5, 0.0]
    inertia:
    - [0.08333333333333333, 0.0, 0.0]
    - [0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.08333333333333333]
  top0:
    points: [B0, B1]
    mass: 1.0
    center_of_mass: [0.5, 1.0, 0.0]
    inertia:
    - [0.0, 0.0, 0.0]
    - [0.0, 0.08333333333333333, 0.0]
    - [0.0, 0.0, 0.08333333333333333]
  top1:
    points: [B1, B2]
    mass: 1.0
    center_of_mass: [1.5, 1.0, 0.0]
    inertia:
    - [0.0, 0.0, 0.0]
    - [0.0, 0.08333333333333333, 0.0]
    - [0.0, 0.0, 0.08333333333333333]
joints:
  jA0:
    type: revolute
    bodies: [ground, crank0]
    at: A0
    axis: [0.0, 0.0, 1.0]
  jA1:
    type: revolute
    bodies: [ground, crank1]
    at: A1
    axis: [0.0, 0.0, 1.0]
  jA2:
    type: revolute
    bodies: [ground, crank2]
    at: A2
    axis: [0.0, 0.0, 1.0]
  jB0:
    type: revolute
    bodies: [crank0, top0]
    at: B0
    axis: [0.0, 0.0, 1.0]
  jB1a:
    type: revolute
    bodies: [crank1, top0]
    at: B1
    axis: [0.0, 0.0, 1.0]
  jB1b:
    type: revolute
    bodies: [crank1, top1]
    at: B1
    axis: [0.0, 0.0, 1.0]
  jB2:
    type: revolute
    bodies: [crank2, top1]
    at: B2
    axis: [0.0, 0.0, 1.0]
measures:
  turn: {type: joint, joint: jA0}
drivers: [turn]
