format: 1
name: Every joint, µ and °
units: {length: in, angle: rad}
ground: frame
points:
  O: [0.0, 0.0, 0.0]
  A: [3.0, 0.0, -1.0]
  B: [0.0, 2.0, 1.0]
  P: [2.0, 2.0, 2.0]
bodies:
  frame:
    points: [O, A, B]
  weld:
    points: [O, P]
  ball:
    points: [O]
  hinge:
    points: [O, P]
  slider:
    points: [O, P]
  sleeve:
    points: [O, P]
  puck:
    points: [O, P]
  nut:
    points: [O, P]
  cross:
    points: [O, P]
  shaft:
    points: [O, P]
  rod:
    points: [P]
  arm:
    points: [P]
  rack:
    points: [P]
  pin:
    points: [O]
  gear:
    points:
      O: [0.0, 0.0, -1.0]
      P: null
    position: [1.0, 0.0, 0.0]
    orientation: [0.5, 0.5, 0.5, 0.5]
  bar:
    points: [O, P]
  idler:
    points: [O, P]
joints:
  weld:
    type: fixed
    bodies: [frame, weld]
    at: O
    frames:
    - [0.8, 0.2, -0.4, 0.4]
    - [0.8, 0.2, -0.4, 0.4]
  ball:
    type: spherical
    bodies: [frame, ball]
    at: O
  hinge:
    type: revolute
    bodies: [frame, hinge]
    at: O
    axis: -y
  slider:
    type: prismatic
    bodies: [frame, slider]
    at: O
    axis: [O, A]
  sleeve:
    type: cylindrical
    bodies: [frame, sleeve]
    at: O
    axes:
    - [1.0, 2.0, 2.0]
    - [1.0, 2.0, 2.0]
  puck:
    type: planar
    bodies: [frame, puck]
    at: O
    frames:
    - [0.8, 0.2, -0.4, 0.4]
    - [0.8, 0.2, -0.4, 0.4]
  nut:
    type: screw
    bodies: [frame, nut]
    at: O
    axis: [2.0, -1.0, 2.0]
    pitch: -0.25
    offset: 0.125
  cross:
    type: universal
    bodies: [frame, cross]
    at: O
    axes: [x, z]
  shaft:
    type: constant_velocity
    bodies: [frame, shaft]
    at: O
    axes: [x, x]
  rod:
    type: distance
    bodies: [frame, rod]
    at: [O, P]
    length: 3.5
  arm:
    type: revolute_spherical
    bodies: [frame, arm]
    at: [O, P]
    axis: [1.0, 1.0, -2.0]
    length: 3.5
  rack:
    type: translational_distance
    bodies: [frame, rack]
    at: [O, P]
    axis: x
    length: 3.0
    slide: 3.0
  pin:
    type: spherical_translational
    bodies: [pin, frame]
    at: O
    axis: z
  gear:
    type: revolute
    bodies: [frame, gear]
    at: O
    axis: z
  bar:
    type: prismatic
    bodies: [frame, bar]
    at: O
    axis: y
  idler:
    type: revolute
    bodies: [frame, idler]
    at: O
    axis: z
couplings:
  gears:
    follower: gear
    ratios: {hinge: -0.25}
  sum:
    follower: bar.slide
    ratios: {sleeve.turn: 0.5, slider: 2.0}
    offset: 0.25
forces:
  coil:
    type: spring
    stiffness: 40.0
    points: [frame.A, hinge.P]
    free_length: 4.0
  tender:
    type: spring
    table:
    - [-2.0, -50.0]
    - [0.0, 0.0]
    - [2.0, 90.0]
    points: [frame.B, slider.P]
    preload: 10.0
  bump:
    type: bump_stop
    stiffness: 200.0
    points: [frame.A, slider.P]
    length: 4.0
  pad:
    type: bump_stop
    table:
    - [0.0, 0.0]
    - [1.0, 80.0]
    - [2.0, 500.0]
    points: [frame.A, slider.P]
    gap: 0.0625
  strap:
    type: rebound_stop
    stiffness: 30.0
    points: [frame.B, sleeve.P]
    length: 2.0
  tether:
    type: rebound_stop
    table:
    - [0.0, 0.0]
    - [2.0, 60.0]
    points: [frame.B, slider.P]
    gap: 0.0625
  clock: {type: torsion_spring, stiffness: 15.0, joint: cross.turn1, free_angle: 0.5}
  link:
    type: torsion_spring
    table:
    - [-2.0, -30.0]
    - [0.0, 0.0]
    - [2.0, 50.0]
    joint: gear
    against: idler
    preload: 5.0
  lump: {type: weight, point: puck.P, mass: 2.0}
  pull: {type: weight, point: nut.P, force: 12.0, down: -y}
measures:
  hinge_turn: {type: joint, joint: hinge, coordinate: turn}
  slider_slide: {type: joint, joint: slider, coordinate: slide}
  sleeve_turn: {type: joint, joint: sleeve, coordinate: turn}
  sleeve_slide: {type: joint, joint: sleeve, coordinate: slide}
  puck_slide_x: {type: joint, joint: puck, coordinate: slide_x}
  puck_slide_y: {type: joint, joint: puck, coordinate: slide_y}
  puck_turn: {type: joint, joint: puck, coordinate: turn}
  nut_turn: {type: joint, joint: nut, coordinate: turn}
  cross_turn1: {type: joint, joint: cross, coordinate: turn1}
  cross_turn2: {type: joint, joint: cross, coordinate: turn2}
  arm_turn: {type: joint, joint: arm, coordinate: turn}
  rack_slide: {type: joint, joint: rack, coordinate: slide}
  pin_slide: {type: joint, joint: pin}
  gear_turn: {type: joint, zero: 0.5, joint: gear}
  shaft_height: {type: coordinate, zero: 1.0, point: shaft.P, axis: z}
  shaft_swing:
    type: projected_angle
    zero: 0.25
    line: [shaft.O, shaft.P]
    axis: x
    towards: [0.0, 1.0, 0.0]
  rod_shift:
    type: displacement
    zero: 2.0
    point: rod.P
    axis: [0.0, 3.0, 4.0]
  rod_reach:
    type: distance
    zero: 1.0
    points: [frame.A, rod.P]
  rack_x: {type: displacement, point: rack.P, axis: x}
  rack_tilt:
    type: angle
    zero: 1.5
    line: [frame.O, rack.P]
    axis: -z
  idler_turn: {type: joint, joint: idler, coordinate: turn}
drivers: [hinge_turn, slider_slide, sleeve_turn, sleeve_slide, puck_slide_x, puck_slide_y, puck_turn, nut_turn, cross_turn1,
  cross_turn2, arm_turn, rack_slide, pin_slide, shaft_height, shaft_swing, rod_shift, rod_reach, rack_x, rack_tilt, idler_turn]
motions:
  map:
    drive:
      hinge_turn: {start: -0.5, stop: 0.5, count: 2}
      slider_slide: [0.0, 0.5]
      nut_turn: 1.0
    grid: true
  shake:
    drive:
      hinge_turn: {type: harmonic, amplitude: 0.4, frequency: 0.3, phase: 0.2, mean: 0.1}
      slider_slide:
        type: polynomial
        coefficients: [0.0, 0.25, 0.125]
      sleeve_turn:
        type: table
        times: [0.0, 0.25, 0.75, 1.0]
        values: [0.0, 0.1, 0.2, 0.5]
    time: {start: 0.0, stop: 1.0, count: 3}
  steps:
    drive:
      cross_turn1:
        type: polynomial
        coefficients: [0.1, 0.2]
      cross_turn2: 0.3
      puck_slide_x: 0.5
      puck_turn: 0.2
    time: [0.0, 0.5]
