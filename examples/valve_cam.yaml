# A flat tappet that opens a valve by 8 mm, on a lobe that is cut from a cycloidal rise and fall.
name: Valve cam
planar: true
points: {O: [0, 0], F: [0, 25], V: [0, 90], seat: [0, 120]}
bodies:
  ground: [O, seat]
  camshaft: [O]
  valve: {points: [F, V], mass: 0.12, center_of_mass: V}
sliders: {valve: y}
joints:
  lobe:
    type: cam
    bodies: [camshaft, valve]
    at: [O, F]
    face: y
    base_radius: 25
    lift: [{law: cycloidal, over: 80, to: 8}, {law: cycloidal, over: 80, to: 0}]
forces:
  spring: {type: spring, points: [valve.V, ground.seat], stiffness: 40, free_length: 35}
driver: camshaft
motions: {turn: {drive: {camshaft: {start: 0, stop: 360, count: 181}}}}
