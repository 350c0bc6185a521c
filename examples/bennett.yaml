# Four skew hinges that move, though a count of freedoms says that they cannot. The links are 60 and 120 long, with
# twists of 30° and 90°, and tan(input / 2) tan(knee / 2) = sin 60° / sin 30°.
name: Bennett's linkage
points:
  A: [0, 0, 0]
  B: [0, 60, 0]
  C: [-90, 0, 51.96152422707]
  D: [-120, 0, 0]
bodies:
  ground: {points: [D, A]}
  crank: {points: [A, B]}
  coupler: {points: [B, C]}
  follower: {points: [C, D]}
joints:
  input: {type: revolute, bodies: [ground, crank], at: A, axis: [0, 0, 1]}
  knee: {type: revolute, bodies: [crank, coupler], at: B, axis: [0.5, 0, 0.866025403784]}
  elbow: {type: revolute, bodies: [coupler, follower], at: C, axis: [-0.433012701892, 0.866025403784, 0.25]}
  output: {type: revolute, bodies: [follower, ground], at: D, axis: [0, 1, 0]}
measures:
  input: {type: joint, joint: input, zero: -90}
  knee: {type: joint, joint: knee, zero: -120}
drivers: [input]
motions: {turn: {drive: {input: {start: 90, stop: 450, count: 181}}}}
