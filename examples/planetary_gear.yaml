# A sun of radius 20 and a planet of 30, in a fixed ring of 80. The carrier turns at 20 / (20 + 80) of the sun's speed.
name: Planetary gear
planar: true
points: {O: [0, 0], P: [50, 0], S: [0, 20], tooth: [80, 0]}
bodies: {ground: [O], sun: [O, S], carrier: [O, P], planet: [P, tooth]}
couplings:
  # Relative to the carrier, the planet turns at -20/30 of the sun's speed and at 80/30 of the ring's.
  sun_mesh: {follower: O_sun, ratios: {O_carrier: 1, P: -1.5}}
  ring_mesh: {follower: O_carrier, ratios: {P: -0.375}}
driver: sun
motions: {turns: {drive: {sun: {start: 90, stop: 5490, count: 541}}}}
