# Two shafts at 30°: tan(output) = tan(input) cos 30°.
name: Hooke's joint
points:
  {O: [0, 0, 0], I: [0, -100, 0], I1: [0, 0, 25], I2: [0, 0, -25], J: [-50, 86.6, 0], J1: [21.65, 12.5, 0],
   J2: [-21.65, -12.5, 0]}
bodies:
  ground: {points: [I, J]}
  input: {points: [I, I1, I2, O]}
  output: {points: [J, J1, J2, O]}
joints:
  input: {type: revolute, bodies: [ground, input], at: I, axis: [I, O]}
  cross: {type: universal, bodies: [input, output], at: O, axes: [[O, I1], [O, J1]]}
  output: {type: revolute, bodies: [ground, output], at: J, axis: [O, J]}
measures:
  input: {type: joint, joint: input}
  output: {type: joint, joint: output}
drivers: [input]
motions: {turn: {drive: {input: {start: 0, stop: 360, count: 181}}}}
