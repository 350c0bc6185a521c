# A stiff system. Start it with the rate turn = 2 pi.
# Its figures are those of the IFToMM multibody benchmark.
format: 1
name: Flyball governor
units: {length: m, angle: rad}
gravity: [0.0, 0.0, -9.81]
points:
  O: [0.0, 0.0, 0.0]
  S: [0.0, 0.0, 0.5]
  H1: [0.05, 0.0, 1.0]
  M1: [0.48301270189221934, 0.0, 0.75]
  S1: [0.05, 0.0, 0.5]
  H2: [-0.05, 0.0, 1.0]
  M2: [-0.48301270189221934, 0.0, 0.75]
  S2: [-0.05, 0.0, 0.5]
bodies:
  ground:
    points: [O]
  shaft:
    points: [O, S, H1, H2]
    mass: 0.3
    center_of_mass: [0.0, 0.0, 0.5]
    inertia:
    - [0.025002499999999997, 0.0, 0.0]
    - [0.0, 0.025002499999999997, 0.0]
    - [0.0, 0.0, 5e-06]
  slider:
    points: [S, S1, S2]
    mass: 3.0
    center_of_mass: [0.0, 0.0, 0.5]
    inertia:
    - [0.005, 0.0, 0.0]
    - [0.0, 0.005, 0.0]
    - [0.0, 0.0, 0.005]
  arm1:
    points: [H1, M1]
    mass: 5.3
    center_of_mass: [0.8915152508471434, 0.0, 0.5141509433962264]
    inertia:
    - [0.023943054245283008, 0.0, 0.04146192618717004]
    - [0.0, 0.09575721698113207, 0.0]
    - [0.04146192618717004, 0.0, 0.07181916273584905]
  arm2:
    points: [H2, M2]
    mass: 5.3
    center_of_mass: [-0.8915152508471434, 0.0, 0.5141509433962264]
    inertia:
    - [0.023943054245283008, 0.0, -0.04146192618717004]
    - [0.0, 0.09575721698113207, 0.0]
    - [-0.04146192618717004, 0.0, 0.07181916273584905]
joints:
  jO:
    type: revolute
    bodies: [ground, shaft]
    at: O
    axis: [0.0, 0.0, 1.0]
  jS:
    type: prismatic
    bodies: [shaft, slider]
    at: S
    axis: [0.0, 0.0, 1.0]
  jH1:
    type: revolute
    bodies: [shaft, arm1]
    at: H1
    axis: [0.0, 1.0, 0.0]
  jH2:
    type: revolute
    bodies: [shaft, arm2]
    at: H2
    axis: [0.0, 1.0, 0.0]
forces:
  spring1:
    type: spring
    stiffness: 800000.0
    damping: 40000.0
    points: [slider.S1, arm1.M1]
    free_length: 0.5
  spring2:
    type: spring
    stiffness: 800000.0
    damping: 40000.0
    points: [slider.S2, arm2.M2]
    free_length: 0.5
measures:
  turn: {type: joint, joint: jO}
drivers: [turn]
