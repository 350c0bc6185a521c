# The five-link rear axle of Alexandru's paper. x points rearward, y right and z up.
# The paper states no track, so 1500 mm is assumed. G is the point on the axle's x axis that its eq. 19 uses.
format: 1
name: 5-SS rear axle (Alexandru)
units: {length: mm, angle: deg}
ground: chassis
bodies:
  chassis:
    points:
      M0s: [1624, -457, 79]
      M0d: [1624, 457, 79]
      N0s: [1885, -255, 252]
      N0d: [1885, 255, 252]
      T0: [2538, 457.5, 139]
  axle:
    position: [2400, 0, 145]
    points:
      P: [0, 0, 0]
      Ms: [-58, -457, -58]
      Md: [-58, 457, -58]
      Ns: [31, -205, 114]
      Nd: [31, 205, 114]
      T: [101.5, -457, 0]
      Gs: [0, -750, 0]
      Gd: [0, 750, 0]
      G: [100, 0, 0]
joints:
  lower_left: {type: distance, bodies: [chassis, axle], at: [M0s, Ms]}
  lower_right: {type: distance, bodies: [chassis, axle], at: [M0d, Md]}
  upper_left: {type: distance, bodies: [chassis, axle], at: [N0s, Ns]}
  upper_right: {type: distance, bodies: [chassis, axle], at: [N0d, Nd]}
  panhard: {type: distance, bodies: [chassis, axle], at: [T0, T]}
measures:
  bump: {type: displacement, point: axle.Gs, axis: z}
  # The paper's six outputs.
  delta_x: {type: displacement, point: axle.P, axis: x}
  delta_y: {type: displacement, point: axle.P, axis: y}
  delta_z: {type: displacement, point: axle.P, axis: z}
  eta_x: {type: projected_angle, line: [axle.Gs, axle.Gd], axis: y, towards: z}
  eta_y: {type: angle, line: [axle.P, axle.G], axis: -z, zero: 90}
  eta_z: {type: projected_angle, line: [axle.Gs, axle.Gd], axis: y, towards: x}
drivers: [bump]
motions:
  stroke:
    drive:
      bump: {start: -80, stop: 80, count: 161}
