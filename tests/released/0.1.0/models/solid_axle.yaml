format: 1
name: four_link_panhard
units: {length: mm, angle: deg}
ground: road
points:
  lower_link_chassis_left: [780.0, 440.0, 370.0]
  lower_link_axle_left: [50.0, 520.0, 310.0]
  upper_link_chassis_left: [600.0, 330.0, 530.0]
  upper_link_axle_left: [0.0, 300.0, 540.0]
  wheel_center_left: [0.0, 800.0, 390.0]
  damper_inner_left: [-110.0, 500.0, 830.0]
  damper_outer_left: [-90.0, 560.0, 330.0]
  lower_link_chassis_right: [780.0, -440.0, 370.0]
  lower_link_axle_right: [50.0, -520.0, 310.0]
  upper_link_chassis_right: [600.0, -330.0, 530.0]
  upper_link_axle_right: [0.0, -300.0, 540.0]
  wheel_center_right: [0.0, -800.0, 390.0]
  damper_inner_right: [-110.0, -500.0, 830.0]
  damper_outer_right: [-90.0, -560.0, 330.0]
  panhard_chassis: [-160.0, -470.0, 450.0]
  panhard_axle: [-140.0, 470.0, 430.0]
bodies:
  chassis:
    points:
      lower_link_chassis_left: null
      upper_link_chassis_left: null
      damper_inner_left: null
      lower_link_chassis_right: null
      upper_link_chassis_right: null
      damper_inner_right: null
      panhard_chassis: null
      datum: [0.0, 0.0, 0.0]
  axle:
    points: [lower_link_axle_left, upper_link_axle_left, wheel_center_left, damper_outer_left, lower_link_axle_right, upper_link_axle_right,
      wheel_center_right, damper_outer_right, panhard_axle]
  tyre_left:
    points:
      hub: [0.0, 800.0, 390.0]
      contact_left: [0.0, 800.0, 0.0]
  patch_left:
    points:
      contact_left: [0.0, 800.0, 0.0]
  road:
    points:
      contact_left: [0.0, 800.0, 0.0]
      contact_right: [0.0, -800.0, 0.0]
      datum: [0.0, 0.0, 0.0]
  tyre_right:
    points:
      hub: [0.0, -800.0, 390.0]
      contact_right: [0.0, -800.0, 0.0]
  patch_right:
    points:
      contact_right: [0.0, -800.0, 0.0]
  heave_frame:
    points:
      datum: [0.0, 0.0, 0.0]
joints:
  lower_link_left:
    type: distance
    bodies: [chassis, axle]
    at: [lower_link_chassis_left, lower_link_axle_left]
  lower_link_right:
    type: distance
    bodies: [chassis, axle]
    at: [lower_link_chassis_right, lower_link_axle_right]
  upper_link_right:
    type: distance
    bodies: [chassis, axle]
    at: [upper_link_chassis_right, upper_link_axle_right]
  panhard:
    type: distance
    bodies: [chassis, axle]
    at: [panhard_chassis, panhard_axle]
  hub_left:
    type: revolute
    bodies: [axle, tyre_left]
    at: [wheel_center_left, hub]
    axes:
    - [0.0, 1.0, -0.0]
    - [0.0, 1.0, -0.0]
  lean_left:
    type: revolute
    bodies: [patch_left, tyre_left]
    at: contact_left
    axis: [1.0, -0.0, 0.0]
  slip_left:
    type: planar
    bodies: [road, patch_left]
    at: contact_left
    axis: z
  hub_right:
    type: revolute
    bodies: [axle, tyre_right]
    at: [wheel_center_right, hub]
    axes:
    - [0.0, -1.0, -0.0]
    - [0.0, -1.0, -0.0]
  lean_right:
    type: revolute
    bodies: [patch_right, tyre_right]
    at: contact_right
    axis: [-1.0, -0.0, 0.0]
  slip_right:
    type: planar
    bodies: [road, patch_right]
    at: contact_right
    axis: z
  heave:
    type: prismatic
    bodies: [road, heave_frame]
    at: datum
    axis: z
  roll:
    type: revolute
    bodies: [heave_frame, chassis]
    at: datum
    axis: x
measures:
  damper_length_left:
    type: distance
    points: [chassis.damper_inner_left, axle.damper_outer_left]
  damper_length_right:
    type: distance
    points: [chassis.damper_inner_right, axle.damper_outer_right]
  upper_link_left_length:
    type: distance
    points: [chassis.upper_link_chassis_left, axle.upper_link_axle_left]
  heave: {type: joint, joint: heave}
  roll: {type: joint, joint: roll}
drivers: [heave, roll]
motions:
  roll:
    drive:
      roll: [0.0, 2.0]
      heave: 10.0
wheels:
  left:
    center: axle.wheel_center_left
    axis: [0.0, 1.0, -0.0]
    radius: 390.0
    position: rear
    side: left
    bump: heave
    damper: damper_length_left
  right:
    center: axle.wheel_center_right
    axis: [0.0, -1.0, -0.0]
    radius: 390.0
    position: rear
    side: right
    bump: heave
    damper: damper_length_right
vehicle:
  chassis: chassis
  roll: roll
  wheelbase: 2400.0
  cg_height: 700.0
  brake_bias: 0.6
  drive_bias: 0.4
  pinions:
    rear: [0.9986295347545738, 0.0, 0.052335956242943835]
  released: {rear: upper_link_left_length}
