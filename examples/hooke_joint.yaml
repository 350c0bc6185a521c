# Two shafts at 30°: tan(output) = tan(input) cos 30°.
name: Hooke's joint
points:
  {O: [0, 0, 0], I: [-100, 0, 0], J: [86.6, 50, 0], I1: [-40, 0, 0], I2: [0, 0, 30], I3: [0, 0, -30],
   J1: [34.64, 20, 0], J2: [-15, 25.98, 0], J3: [15, -25.98, 0]}
bodies:
  ground: {points: [I, J]}
  input: {points: [I, I1, I2, I3, O]}
  output: {points: [J, J1, J2, J3, O]}
joints:
  input: {type: revolute, bodies: [ground, input], at: I, axis: x}
  cross: {type: universal, bodies: [input, output], at: O, axes: [[O, I2], [O, J2]]}
  output: {type: revolute, bodies: [ground, output], at: J, axis: [O, J]}
measures:
  input: {type: joint, joint: input}
  output: {type: joint, joint: output}
drivers: [input]
motions: {turn: {drive: {input: {start: 0, stop: 360, count: 181}}}}
