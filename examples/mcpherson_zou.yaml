# The two-body strut of Zou, Abdel-Malek and Wang, in the chassis frame: three composite joints hold the wheel carrier.
# The scan of the paper lost two coordinates of chassis.rack. They are fitted to the paper's table of results.
# The pose is the paper's assembled one, to its four decimals, so it is assembled once more before it moves.
format: 1
name: McPherson strut with composite joints (Zou et al.)
units: {length: m, angle: deg}
ground: chassis
bodies:
  chassis:
    points:
      top: [0.5011, 1.1162, 0.1998]       # s12 of S-T
      pivot: [0.33, 1.1735, -0.3923]      # s12 of R-S
      rack: [0, 1.2673, -0.3748]          # s12 of T-D
  wheel:
    # p = (0.6980, -0.0320, -0.0529, -0.7137) after C12, and q2 = -0.4337
    position: [0.55320217, 1.12841321, -0.23058575]
    orientation: [0.998026, 0.01477562, -0.06002154, -0.01109939]
    points:
      origin: [0, 0, 0]
      ball: [-0.0507, 0.0321, -0.2044]    # s21 of R-S
      tie: [0.07, 0.155, -0.186]          # s21 of T-D
joints:
  strut:
    type: spherical_translational
    bodies: [chassis, wheel]
    at: [top, origin]
    frames: [[0.707106781187, 0, 0, 0.707106781187], [1, 0, 0, 0]]
  arm:
    type: revolute_spherical
    bodies: [chassis, wheel]
    at: [pivot, ball]
    axis: [-0.0261336, -0.99961, 0.0098001]
    length: 0.203
  steering: {type: translational_distance, bodies: [chassis, wheel], at: [rack, tie], axis: x, length: 0.3742}
measures:
  q2: {type: joint, joint: strut}
  q3: {type: joint, joint: steering}
drivers: [q2, q3]
motions:
  jounce:
    drive:
      q2: {start: -0.50, stop: -0.36, count: 29}
