# A four-link axle with a Panhard rod, which can roll only because its bushings give. Its figures are invented.
format: 1
name: Bushed four-link with a Panhard rod
units: {length: mm, angle: deg}
points:
  W: [0.0, 780.0, 330.0]
  WR: [0.0, -780.0, 330.0]
  CP: [0.0, 780.0, 0.0]
  SL_left: [-20.0, 480.0, 380.0]
  SU_left: [-20.0, 480.0, 680.0]
  SL_right: [-20.0, -480.0, 380.0]
  SU_right: [-20.0, -480.0, 680.0]
  lower_left_in: [620.0, 470.0, 260.0]
  lower_left_out: [40.0, 520.0, 220.0]
  upper_left_in: [380.0, 330.0, 440.0]
  upper_left_out: [10.0, 300.0, 460.0]
  lower_right_in: [620.0, -470.0, 260.0]
  lower_right_out: [40.0, -520.0, 220.0]
  upper_right_in: [380.0, -330.0, 440.0]
  upper_right_out: [10.0, -300.0, 460.0]
  panhard_in: [-140.0, -480.0, 380.0]
  panhard_out: [-130.0, 480.0, 350.0]
bodies:
  ground:
    points: [lower_left_in, upper_left_in, lower_right_in, upper_right_in, panhard_in, SU_left, SU_right]
  lower_left:
    points: [lower_left_in, lower_left_out]
    mass: 2.0
    center_of_mass: [330.0, 495.0, 240.0]
    inertia:
    - [50000.0, 0.0, 0.0]
    - [0.0, 50000.0, 0.0]
    - [0.0, 0.0, 50000.0]
  carrier:
    points: [lower_left_out, upper_left_out, lower_right_out, upper_right_out, panhard_out, SL_left, SL_right, W, WR, CP]
    mass: 110.0
    center_of_mass: [0.0, 0.0, 330.0]
    inertia:
    - [32000000.0, 0.0, 0.0]
    - [0.0, 3000000.0, 0.0]
    - [0.0, 0.0, 32000000.0]
  upper_left:
    points: [upper_left_in, upper_left_out]
    mass: 2.0
    center_of_mass: [195.0, 315.0, 450.0]
    inertia:
    - [50000.0, 0.0, 0.0]
    - [0.0, 50000.0, 0.0]
    - [0.0, 0.0, 50000.0]
  lower_right:
    points: [lower_right_in, lower_right_out]
    mass: 2.0
    center_of_mass: [330.0, -495.0, 240.0]
    inertia:
    - [50000.0, 0.0, 0.0]
    - [0.0, 50000.0, 0.0]
    - [0.0, 0.0, 50000.0]
  upper_right:
    points: [upper_right_in, upper_right_out]
    mass: 2.0
    center_of_mass: [195.0, -315.0, 450.0]
    inertia:
    - [50000.0, 0.0, 0.0]
    - [0.0, 50000.0, 0.0]
    - [0.0, 0.0, 50000.0]
  panhard:
    points: [panhard_in, panhard_out]
    mass: 2.0
    center_of_mass: [-135.0, 0.0, 365.0]
    inertia:
    - [50000.0, 0.0, 0.0]
    - [0.0, 50000.0, 0.0]
    - [0.0, 0.0, 50000.0]
forces:
  lower_left_in_bush:
    axis: [0.08588834215301201, 0.9963047689749392, 0.0]
    x_axis: [-0.9939612084956466, 0.08568631107721093, -0.06854904886176873]
    stiffness: [2500.0, 2500.0, 312.5]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [ground, lower_left]
    at: lower_left_in
  lower_left_out_bush:
    axis: [0.08588834215301201, 0.9963047689749392, 0.0]
    x_axis: [-0.9939612084956466, 0.08568631107721093, -0.06854904886176873]
    stiffness: [2500.0, 2500.0, 312.5]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [lower_left, carrier]
    at: lower_left_out
  upper_left_in_bush:
    axis: [-0.0808158687660548, 0.9967290481146758, 0.0]
    x_axis: [-0.9952855585113183, -0.08069882906848527, 0.053799219378990175]
    stiffness: [1500.0, 1500.0, 187.5]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [ground, upper_left]
    at: upper_left_in
  upper_left_out_bush:
    axis: [-0.0808158687660548, 0.9967290481146758, 0.0]
    x_axis: [-0.9952855585113183, -0.08069882906848527, 0.053799219378990175]
    stiffness: [1500.0, 1500.0, 187.5]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [upper_left, carrier]
    at: upper_left_out
  lower_right_in_bush:
    axis: [-0.08588834215301201, 0.9963047689749392, 0.0]
    x_axis: [-0.9939612084956466, -0.08568631107721093, -0.06854904886176873]
    stiffness: [2500.0, 2500.0, 312.5]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [ground, lower_right]
    at: lower_right_in
  lower_right_out_bush:
    axis: [-0.08588834215301201, 0.9963047689749392, 0.0]
    x_axis: [-0.9939612084956466, -0.08568631107721093, -0.06854904886176873]
    stiffness: [2500.0, 2500.0, 312.5]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [lower_right, carrier]
    at: lower_right_out
  upper_right_in_bush:
    axis: [0.0808158687660548, 0.9967290481146758, 0.0]
    x_axis: [-0.9952855585113183, 0.08069882906848527, 0.053799219378990175]
    stiffness: [1500.0, 1500.0, 187.5]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [ground, upper_right]
    at: upper_right_in
  upper_right_out_bush:
    axis: [0.0808158687660548, 0.9967290481146758, 0.0]
    x_axis: [-0.9952855585113183, 0.08069882906848527, 0.053799219378990175]
    stiffness: [1500.0, 1500.0, 187.5]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [upper_right, carrier]
    at: upper_right_out
  panhard_in_bush:
    axis: [0.9999457509425375, -0.0104161015723181, 0.0]
    x_axis: [0.010411019858279316, 0.9994579063948141, -0.03123305957483794]
    stiffness: [5000.0, 5000.0, 625.0]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [ground, panhard]
    at: panhard_in
  panhard_out_bush:
    axis: [0.9999457509425375, -0.0104161015723181, 0.0]
    x_axis: [0.010411019858279316, 0.9994579063948141, -0.03123305957483794]
    stiffness: [5000.0, 5000.0, 625.0]
    rotational_stiffness: [5000.0, 5000.0, 1500.0]
    type: bushing
    bodies: [panhard, carrier]
    at: panhard_out
  spring1:
    type: spring
    stiffness: 30.0
    points: [ground.SU_left, carrier.SL_left]
    preload: 3500.0
  spring2:
    type: spring
    stiffness: 30.0
    points: [ground.SU_right, carrier.SL_right]
    preload: 3500.0
measures:
  bump_left: {type: displacement, point: carrier.W, axis: z}
  bump_right: {type: displacement, point: carrier.WR, axis: z}
drivers: [bump_left, bump_right]
