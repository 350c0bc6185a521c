# Three arms of 150 and parallelograms of 350, which keep the platform level. It is driven by the tool's position, which
# is inverse kinematics. For forward kinematics, drive the motors.
name: Delta robot
points:
  T: [0, 0, -280]
  M1: [100, 0, 0]
  A1: [250, 30, 0]
  B1: [250, -30, 0]
  C1: [40, 30, -280]
  D1: [40, -30, -280]
  M2: [-50, 86.602540378, 0]
  A2: [-150.980762114, 201.506350946, 0]
  B2: [-99.019237886, 231.506350946, 0]
  C2: [-45.980762114, 19.641016151, -280]
  D2: [5.980762114, 49.641016151, -280]
  M3: [-50, -86.602540378, 0]
  A3: [-99.019237886, -231.506350946, 0]
  B3: [-150.980762114, -201.506350946, 0]
  C3: [5.980762114, -49.641016151, -280]
  D3: [-45.980762114, -19.641016151, -280]
bodies:
  ground: {points: [M1, M2, M3]}
  platform: {points: [T, C1, D1, C2, D2, C3, D3]}
  arm1: {points: [M1, A1, B1]}
  arm2: {points: [M2, A2, B2]}
  arm3: {points: [M3, A3, B3]}
joints:
  motor1: {type: revolute, bodies: [ground, arm1], at: M1, axis: [B1, A1]}
  rod1a: {type: distance, bodies: [arm1, platform], at: [A1, C1]}
  rod1b: {type: distance, bodies: [arm1, platform], at: [B1, D1]}
  motor2: {type: revolute, bodies: [ground, arm2], at: M2, axis: [B2, A2]}
  rod2a: {type: distance, bodies: [arm2, platform], at: [A2, C2]}
  rod2b: {type: distance, bodies: [arm2, platform], at: [B2, D2]}
  motor3: {type: revolute, bodies: [ground, arm3], at: M3, axis: [B3, A3]}
  rod3a: {type: distance, bodies: [arm3, platform], at: [A3, C3]}
  rod3b: {type: distance, bodies: [arm3, platform], at: [B3, D3]}
measures:
  x: {type: coordinate, point: platform.T, axis: x}
  y: {type: coordinate, point: platform.T, axis: y}
  z: {type: coordinate, point: platform.T, axis: z}
  motor1: {type: joint, joint: motor1}
  motor2: {type: joint, joint: motor2}
  motor3: {type: joint, joint: motor3}
drivers: [x, y, z]
motions:
  circle:
    time: {start: 0, stop: 1, count: 101}
    drive:
      x: {type: harmonic, amplitude: 90, frequency: 1, phase: 90}
      y: {type: harmonic, amplitude: 90, frequency: 1}
      z: {type: harmonic, amplitude: 30, frequency: 2, mean: -280}
