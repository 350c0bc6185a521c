# A double wishbone on four bushings. Its figures are invented.
format: 1
name: Bushed double wishbone
units: {length: mm, angle: deg}
points:
  LF: [30.0, 380.0, 190.0]
  LR: [-320.0, 400.0, 205.0]
  LO: [8.0, 720.0, 170.0]
  UF: [110.0, 450.0, 560.0]
  UR: [-150.0, 460.0, 540.0]
  UO: [-25.0, 660.0, 590.0]
  TI: [140.0, 390.0, 262.0]
  TO: [135.0, 715.0, 255.0]
  W: [0.0, 780.0, 320.0]
  CP: [0.0, 780.0, 0.0]
  SL: [0.0, 600.0, 195.0]
  SU: [-10.0, 520.0, 650.0]
bodies:
  ground:
    points: [LF, LR, UF, UR, TI, SU]
  lower:
    points: [LF, LR, LO, SL]
    mass: 4.0
    center_of_mass: [-60.0, 520.0, 190.0]
    inertia:
    - [50000.0, 0.0, 0.0]
    - [0.0, 50000.0, 0.0]
    - [0.0, 0.0, 100000.0]
  upper:
    points: [UF, UR, UO]
    mass: 1.5
    center_of_mass: [-20.0, 530.0, 565.0]
    inertia:
    - [8000.0, 0.0, 0.0]
    - [0.0, 10000.0, 0.0]
    - [0.0, 0.0, 18000.0]
  carrier:
    points: [LO, UO, TO, W, CP]
    mass: 38.0
    center_of_mass: [0.0, 760.0, 320.0]
    inertia:
    - [900000.0, 0.0, 0.0]
    - [0.0, 1400000.0, 0.0]
    - [0.0, 0.0, 900000.0]
joints:
  LO_ball:
    type: spherical
    bodies: [lower, carrier]
    at: LO
  UO_ball:
    type: spherical
    bodies: [upper, carrier]
    at: UO
  tie_rod:
    type: distance
    bodies: [ground, carrier]
    at: [TI, TO]
forces:
  LF_bush:
    axis: [0.9974586998307351, -0.05699763999032772, -0.04274822999274579]
    x_axis: [0.056945367216309634, 0.9983743130887999, -0.0024405157378418418]
    stiffness: [9000.0, 7000.0, 700.0]
    rotational_stiffness: [9000.0, 7000.0, 2000.0]
    type: bushing
    bodies: [ground, lower]
    at: LF
  LR_bush:
    axis: [0.9974586998307351, -0.05699763999032772, -0.04274822999274579]
    x_axis: [0.056945367216309634, 0.9983743130887999, -0.0024405157378418418]
    stiffness: [900.0, 2200.0, 350.0]
    rotational_stiffness: [4000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [ground, lower]
    at: LR
  UF_bush:
    axis: [0.9963221648111517, -0.03832008326196737, 0.07664016652393474]
    x_axis: [0.03820721090113865, 0.9992655158759337, 0.002939016223164511]
    stiffness: [3500.0, 3500.0, 450.0]
    rotational_stiffness: [4000.0, 4000.0, 1000.0]
    type: bushing
    bodies: [ground, upper]
    at: UF
  UR_bush:
    axis: [0.9963221648111517, -0.03832008326196737, 0.07664016652393474]
    x_axis: [0.03820721090113865, 0.9992655158759337, 0.002939016223164511]
    stiffness: [3500.0, 3500.0, 450.0]
    rotational_stiffness: [4000.0, 4000.0, 1000.0]
    type: bushing
    bodies: [ground, upper]
    at: UR
  spring:
    type: spring
    stiffness: 70.0
    points: [ground.SU, lower.SL]
    preload: 6000.0
measures:
  bump: {type: displacement, point: carrier.W, axis: z}
drivers: [bump]
