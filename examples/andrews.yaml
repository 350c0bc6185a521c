# Andrews's squeezer. It runs for 0.03 s under a moment of 0.033 N m about z on k1.
# Its figures are those of the IFToMM multibody benchmark.
format: 1
name: Andrews's squeezing mechanism
units: {length: m, angle: rad}
points:
  O: [0.0, 0.0, 0.0]
  A: [-0.06934, -0.00227, 0.0]
  B: [-0.03635, 0.03273, 0.0]
  C: [0.014, 0.072, 0.0]
  D: [-0.010472393888814623, 0.025357788530275253, 0.0]
  E: [-0.020960022346354336, 0.0012951691937066864, 0.0]
  F: [0.006986674115451445, -0.0004317230645688955, 0.0]
  G: [-0.03399720388583998, 0.01646197167499768, 0.0]
  H: [-0.03163313450740889, -0.015618868668304536, 0.0]
bodies:
  ground:
    points: [O, B, A, C]
  k1:
    points: [O, F]
    mass: 0.04325
    center_of_mass: [0.0009182485980307614, -5.674074562905483e-05, 0.0]
    inertia:
    - [2.194e-06, 0.0, 0.0]
    - [0.0, 2.194e-06, 0.0]
    - [0.0, 0.0, 2.194e-06]
  k2:
    points: [F, E]
    mass: 0.00365
    center_of_mass: [-0.0044914333599330725, 0.0002775362557942899, 0.0]
    inertia:
    - [4.41e-07, 0.0, 0.0]
    - [0.0, 4.41e-07, 0.0]
    - [0.0, 0.0, 4.41e-07]
  k3:
    points: [B, E, D]
    mass: 0.02373
    center_of_mass: [-0.018742186670315457, 0.020485106789073934, 0.0]
    inertia:
    - [5.255e-06, 0.0, 0.0]
    - [0.0, 5.255e-06, 0.0]
    - [0.0, 0.0, 5.255e-06]
  k5:
    points: [A, G]
    mass: 0.0705
    center_of_mass: [-0.05323682815570414, 0.016631847966616306, 0.0]
    inertia:
    - [1.169e-05, 0.0, 0.0]
    - [0.0, 1.169e-05, 0.0]
    - [0.0, 0.0, 1.169e-05]
  k4:
    points: [G, E]
    mass: 0.00706
    center_of_mass: [-0.030222939830158887, 0.012071182356663938, 0.0]
    inertia:
    - [5.667e-07, 0.0, 0.0]
    - [0.0, 5.667e-07, 0.0]
    - [0.0, 0.0, 5.667e-07]
  k7:
    points: [A, H]
    mass: 0.05498
    center_of_mass: [-0.059262402801791715, -0.010600698332712844, 0.0]
    inertia:
    - [1.912e-05, 0.0, 0.0]
    - [0.0, 1.912e-05, 0.0]
    - [0.0, 0.0, 1.912e-05]
  k6:
    points: [H, E]
    mass: 0.00706
    center_of_mass: [-0.028543268536783597, -0.010722254707252287, 0.0]
    inertia:
    - [5.667e-07, 0.0, 0.0]
    - [0.0, 5.667e-07, 0.0]
    - [0.0, 0.0, 5.667e-07]
joints:
  jO:
    type: revolute
    bodies: [ground, k1]
    at: O
    axis: [0.0, 0.0, 1.0]
  jF:
    type: revolute
    bodies: [k1, k2]
    at: F
    axis: [0.0, 0.0, 1.0]
  jB:
    type: revolute
    bodies: [ground, k3]
    at: B
    axis: [0.0, 0.0, 1.0]
  jA5:
    type: revolute
    bodies: [ground, k5]
    at: A
    axis: [0.0, 0.0, 1.0]
  jG:
    type: revolute
    bodies: [k5, k4]
    at: G
    axis: [0.0, 0.0, 1.0]
  jA7:
    type: revolute
    bodies: [ground, k7]
    at: A
    axis: [0.0, 0.0, 1.0]
  jH:
    type: revolute
    bodies: [k7, k6]
    at: H
    axis: [0.0, 0.0, 1.0]
  jE3:
    type: revolute
    bodies: [k2, k3]
    at: E
    axis: [0.0, 0.0, 1.0]
  jE4:
    type: revolute
    bodies: [k2, k4]
    at: E
    axis: [0.0, 0.0, 1.0]
  jE6:
    type: revolute
    bodies: [k2, k6]
    at: E
    axis: [0.0, 0.0, 1.0]
forces:
  spring:
    type: spring
    stiffness: 4530.0
    points: [ground.C, k3.D]
    free_length: 0.07785
measures:
  turn: {type: joint, joint: jO}
drivers: [turn]
