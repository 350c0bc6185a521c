# Bricard's six-bar has one equation too many, and no joint that can drive it all the way round.
# Its figures are those of the IFToMM multibody benchmark.
format: 1
name: Bricard's linkage
units: {length: m, angle: rad}
gravity: [0.0, -9.81, 0.0]
points:
  P1: [0.0, 0.0, 0.0]
  P2: [1.0, 0.0, 0.0]
  P3: [1.0, -1.0, 0.0]
  P4: [1.0, -1.0, 1.0]
  P5: [0.0, -1.0, 1.0]
  P6: [0.0, 0.0, 1.0]
bodies:
  ground:
    points: [P1, P6]
  rod1:
    points: [P1, P2]
    mass: 1.0
    center_of_mass: [0.5, 0.0, 0.0]
    inertia:
    - [0.0016666666666666668, 0.0, 0.0]
    - [0.0, 0.08416666666666667, 0.0]
    - [0.0, 0.0, 0.08416666666666667]
  rod2:
    points: [P2, P3]
    mass: 1.0
    center_of_mass: [1.0, -0.5, 0.0]
    inertia:
    - [0.08416666666666667, 0.0, 0.0]
    - [0.0, 0.0016666666666666668, 0.0]
    - [0.0, 0.0, 0.08416666666666667]
  rod3:
    points: [P3, P4]
    mass: 1.0
    center_of_mass: [1.0, -1.0, 0.5]
    inertia:
    - [0.08416666666666667, 0.0, 0.0]
    - [0.0, 0.08416666666666667, 0.0]
    - [0.0, 0.0, 0.0016666666666666668]
  rod4:
    points: [P4, P5]
    mass: 1.0
    center_of_mass: [0.5, -1.0, 1.0]
    inertia:
    - [0.0016666666666666668, 0.0, 0.0]
    - [0.0, 0.08416666666666667, 0.0]
    - [0.0, 0.0, 0.08416666666666667]
  rod5:
    points: [P5, P6]
    mass: 1.0
    center_of_mass: [0.0, -0.5, 1.0]
    inertia:
    - [0.08416666666666667, 0.0, 0.0]
    - [0.0, 0.0016666666666666668, 0.0]
    - [0.0, 0.0, 0.08416666666666667]
joints:
  jJ1:
    type: revolute
    bodies: [ground, rod1]
    at: P1
    axis: [0.0, 1.0, 0.0]
  jJ2:
    type: revolute
    bodies: [rod1, rod2]
    at: P2
    axis: [0.0, 0.0, 1.0]
  jJ3:
    type: revolute
    bodies: [rod2, rod3]
    at: P3
    axis: [1.0, 0.0, 0.0]
  jJ4:
    type: revolute
    bodies: [rod3, rod4]
    at: P4
    axis: [0.0, 1.0, 0.0]
  jJ5:
    type: revolute
    bodies: [rod4, rod5]
    at: P5
    axis: [0.0, 0.0, 1.0]
  jJ6:
    type: revolute
    bodies: [rod5, ground]
    at: P6
    axis: [1.0, 0.0, 0.0]
measures:
  turn: {type: joint, joint: jJ1}
drivers: [turn]
