# A free body on six legs. It is driven by its pose, which is inverse kinematics. For forward kinematics, drive the legs.
name: Stewart platform
points:
  T: [0, 0, 400]
  B1: [289.8, -77.6, 0]
  B2: [289.8, 77.6, 0]
  B3: [-77.6, 289.8, 0]
  B4: [-212.1, 212.1, 0]
  B5: [-212.1, -212.1, 0]
  B6: [-77.6, -289.8, 0]
  P1: [141.4, -141.4, 400]
  P2: [141.4, 141.4, 400]
  P3: [51.8, 193.2, 400]
  P4: [-193.2, 51.8, 400]
  P5: [-193.2, -51.8, 400]
  P6: [51.8, -193.2, 400]
bodies:
  ground: {points: [B1, B2, B3, B4, B5, B6]}
  platform: {points: [T, P1, P2, P3, P4, P5, P6]}
measures:
  x: {type: displacement, point: platform.T, axis: x}
  y: {type: displacement, point: platform.T, axis: y}
  z: {type: displacement, point: platform.T, axis: z}
  yaw: {type: orientation, body: platform, angle: yaw}
  pitch: {type: orientation, body: platform, angle: pitch}
  roll: {type: orientation, body: platform, angle: roll}
  leg1: {type: distance, points: [ground.B1, platform.P1], range: [340, 560]}
  leg2: {type: distance, points: [ground.B2, platform.P2], range: [340, 560]}
  leg3: {type: distance, points: [ground.B3, platform.P3], range: [340, 560]}
  leg4: {type: distance, points: [ground.B4, platform.P4], range: [340, 560]}
  leg5: {type: distance, points: [ground.B5, platform.P5], range: [340, 560]}
  leg6: {type: distance, points: [ground.B6, platform.P6], range: [340, 560]}
drivers: [x, y, z, yaw, pitch, roll]
motions:
  wobble:
    time: {start: 0, stop: 1, count: 101}
    drive:
      x: {type: harmonic, amplitude: 60, frequency: 1}
      y: {type: harmonic, amplitude: 60, frequency: 1, phase: 90}
      pitch: {type: harmonic, amplitude: 12, frequency: 1}
      roll: {type: harmonic, amplitude: 12, frequency: 1, phase: 90}
