# Attia, Table 1. x rearward, y right, z up. The strut is not quite straight as drawn, so it is assembled first.
format: 1
name: MacPherson strut (Attia)
units: {length: mm, angle: deg}
ground: chassis
points:
  P1: [270, -5, -10]
  P2: [540, -10, -20]
  P3: [570, 60, 90]
  P4: [460, -180, 470]
  P5: [450, -330, -40]
  P6: [560, -300, 60]
  P7: [452, -320, 20]
  P8: [456, -250, 246]
  P9: [570, 60, 90]
  P10: [452, -410, 20]
bodies:
  chassis: {points: [P1, P2, P3, P4]}
  arm: {points: [P1, P2, P5]}
  knuckle: {points: [P5, P6, P7, P10]}
  strut: {points: [P4, P8]}
  rack: {points: [P9]}
joints:
  arm_pivot: {type: revolute, bodies: [chassis, arm], at: P1, axis: [P1, P2]}
  lower_ball: {type: spherical, bodies: [arm, knuckle], at: P5}
  strut_slide: {type: prismatic, bodies: [knuckle, strut], at: [P7, P8], axes: [[P5, P7], [P8, P4]]}
  top_mount: {type: spherical, bodies: [chassis, strut], at: P4}
  rack_slide: {type: prismatic, bodies: [chassis, rack], at: [P3, P9], axis: [0, -1, 0]}
  tie_rod: {type: distance, bodies: [rack, knuckle], at: [P9, P6]}
measures:
  theta: {type: angle, line: [arm.P1, arm.P5], axis: z}
  S: {type: joint, joint: rack_slide}
  kingpin: {type: projected_angle, line: [knuckle.P5, knuckle.P7], axis: z, towards: y}   # eq. 16
  camber: {type: projected_angle, line: [knuckle.P10, knuckle.P7], axis: y, towards: z}   # eq. 17
drivers: [theta, S]
motions:
  bounce:  # theta = 0.8 + 0.25 t + 0.0625 t^2 rad
    time: {start: 0, stop: 2.6, count: 27}
    drive:
      theta: {type: polynomial, coefficients: [45.836623610465864, 14.32394487827058, 3.580986219567645]}
      S: 0
  steer:
    time: {start: 0, stop: 0.4, count: 9}
    drive:
      theta: 90
      S: {type: polynomial, coefficients: [0, 150, 25]}
