# A crank-rocker, given by its link lengths.
name: Four-bar linkage
planar: true
bodies: {ground: [A, D], crank: [A, B], coupler: [B, C], rocker: [D, C]}
lengths: {ground: 120, crank: 40, coupler: 100, rocker: 70}
driver: crank
motions: {turn: {drive: {crank: {start: 0, stop: 360, count: 181}}}}
