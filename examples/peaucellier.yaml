# The Peaucellier-Lipkin inversor: P moves on the straight line x = (100² - 40²) / (2 × 35) = 120.
name: Peaucellier's straight-line linkage
planar: true
points: {O: [0, 0], Q: [35, 0], A: [70, 0], B: [95, 31], C: [95, -31], P: [120, 0]}
bodies:
  {ground: [O, Q], crank: [Q, A], upper: [O, B], lower: [O, C], AB: [A, B], AC: [A, C], BP: [B, P], CP: [C, P]}
lengths: {crank: 35, upper: 100, lower: 100, AB: 40, AC: 40, BP: 40, CP: 40}
driver: crank
motions: {stroke: {drive: {crank: {start: -55, stop: 55, count: 111}}}}
