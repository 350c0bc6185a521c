# Zou, Abdel-Malek and Wang's spatial slider-crank, in body frames, at q = (45, -30, 0, 0). The paper gives no length unit.
format: 1
name: Spatial slider-crank (Zou et al.)
units: {length: m, angle: deg}
bodies:
  ground:
    points: {O: [0, 0, 0], S: [0, 3.8637, 0]}          # s01, s03
  crank:
    orientation: [0.270598050073, 0.653281482438, 0.270598050073, 0.653281482438]
    points: {O: [0, 0, 0], B: [2, 0, 0]}               # B is s12
  slider:
    position: [0, 3.8637, 0]
    orientation: [0.5, -0.5, -0.5, -0.5]
    points: {S: [0, 0, 0], U: [0, 0, 0]}               # U is s32
  rod:
    position: [0, 3.8637, 0]
    orientation: [0.612372435696, 0.353553390593, 0.612372435696, 0.353553390593]
    points: {U: [0, 0, 0], B: [-2.828, 0, 0]}          # B is s21
joints:
  pivot: {type: revolute, bodies: [ground, crank], at: O, frames: [[0.5, 0.5, 0.5, 0.5], [1, 0, 0, 0]]}
  slide: {type: prismatic, bodies: [ground, slider], at: S, frames: [[0.5, -0.5, -0.5, -0.5], [1, 0, 0, 0]]}
  cross: {type: universal, bodies: [slider, rod], at: U, frames: [[0.5, -0.5, -0.5, -0.5], [1, 0, 0, 0]]}
  ball: {type: spherical, bodies: [crank, rod], at: B}
measures:
  crank_angle: {type: joint, joint: pivot}
  stroke: {type: joint, joint: slide}
drivers: [crank_angle]
motions:
  swing:
    time: {start: 0, stop: 1, count: 101}
    drive:
      crank_angle: {type: harmonic, mean: 45, amplitude: 120, frequency: 1}
