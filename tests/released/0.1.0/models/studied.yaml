format: 1
name: 5-SS rear axle (Alexandru)
units: {length: mm, angle: deg}
ground: chassis
bodies:
  chassis:
    points:
      M0s: [1624.0, -457.0, 79.0]
      M0d: [1624.0, 457.0, 79.0]
      N0s: [1885.0, -255.0, 252.0]
      N0d: [1885.0, 255.0, 252.0]
      T0: [2538.0, 457.5, 139.0]
  axle:
    points:
      P: [0.0, 0.0, 0.0]
      Ms: [-58.0, -457.0, -58.0]
      Md: [-58.0, 457.0, -58.0]
      Ns: [31.0, -205.0, 114.0]
      Nd: [31.0, 205.0, 114.0]
      T: [101.5, -457.0, 0.0]
      Gs: [0.0, -750.0, 0.0]
      Gd: [0.0, 750.0, 0.0]
      G: [100.0, 0.0, 0.0]
    position: [2400.0, 0.0, 145.0]
joints:
  lower_left:
    type: distance
    bodies: [chassis, axle]
    at: [M0s, Ms]
  lower_right:
    type: distance
    bodies: [chassis, axle]
    at: [M0d, Md]
  upper_left:
    type: distance
    bodies: [chassis, axle]
    at: [N0s, Ns]
  upper_right:
    type: distance
    bodies: [chassis, axle]
    at: [N0d, Nd]
  panhard:
    type: distance
    bodies: [chassis, axle]
    at: [T0, T]
measures:
  bump: {type: displacement, point: axle.Gs, axis: z}
  delta_x: {type: displacement, point: axle.P, axis: x}
  delta_y: {type: displacement, point: axle.P, axis: y}
  delta_z: {type: displacement, point: axle.P, axis: z}
  eta_x:
    type: projected_angle
    line: [axle.Gs, axle.Gd]
    axis: y
    towards: z
  eta_y:
    type: angle
    zero: 90.0
    line: [axle.P, axle.G]
    axis: -z
  eta_z:
    type: projected_angle
    line: [axle.Gs, axle.Gd]
    axis: y
    towards: x
drivers: [bump]
motions:
  stroke:
    drive:
      bump: {start: -80.0, stop: 80.0, count: 161}
