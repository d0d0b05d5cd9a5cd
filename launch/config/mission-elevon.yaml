# The same mission on a flying wing, which loses the linkage of one elevon.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 50.0
      duration: 500.0  # it ends sooner, at home
    airframe:
      # The Skywalker X8 of Gryte and others (2018). docs/mission.md says which figures are estimates.
      layout: elevon
      airspeed: 18.0
      mass: 3.364
      inertia: [0.34, 0.165, 0.4, -0.031]
      area: 0.75
      span: 2.1
      chord: 0.3571
      thrust: 30.0
      top_speed: 35.0
      stall: 0.25
      induced_drag: 0.065
      slip_drag: 0.148
      #         drag    side    lift    roll     pitch    yaw
      zero:    [0.0192, 0.0,    0.0867, 0.0,     0.0227,  0.0]
      alpha:   [0.034,  0.0,    4.02,   0.0,    -0.4629,  0.0]
      beta:    [0.0,   -0.224,  0.0,   -0.0849,  0.0,     0.0283]
      p:       [0.0,   -0.137,  0.0,   -0.404,   0.0,     0.0044]
      q:       [0.0,    0.0,    3.87,   0.0,    -1.301,   0.0]
      r:       [0.0,    0.0839, 0.0,    0.0555,  0.0,    -0.072]
      aileron: [0.01,   0.0216, 0.139,  0.0601, -0.1146, -0.0017]
      error: 0.3  # the estimator and the controller have every coefficient 30% wrong
    actuator:
      bandwidth: 30.0
      delay: 0.02
      position_limit: 0.44  # 25 deg
      rate_limit: 5.0
      free_play: 0.0175  # 1 deg
    sensors:
      noise: [0.005, 0.005, 0.005,  # p, q, r
              0.25, 0.25, 0.25,  # ax, ay, az
              0.005, 0.005, 0.01,  # roll, pitch, yaw
              0.5, 0.5, 0.3,  # north, east, height
              0.1, 0.1, 0.1]  # v_north, v_east, climb
      airspeed: 0.3

reference:
  ros__parameters:
    kind: waypoints
    route:
      north:  [600.0, 900.0, 450.0, -150.0, -500.0]
      east:   [  0.0, 500.0, 900.0,  750.0,  250.0]
      height: [100.0, 120.0, 120.0,   90.0,  100.0]

plant:
  ros__parameters:
    simulator.kind: 6dof
    bias: [0.005, -0.005, 0.005, 0.1, -0.1, 0.2, 0.01, -0.01, 0.02, 1.0, -1.0, 1.0, 0.0, 0.0, 0.0]
    wind: {north: -2.0, east: 3.0}
    turbulence:
      intensity: 1.0  # between light and moderate
      length: 100.0
    fault:
      time: 80.0
      surface: left_elevon
      kind: floating

estimator:
  ros__parameters:
    kind: surfaces

controller:
  ros__parameters:
    kind: mission
    probe:
      amplitude: 0.07  # 4 deg
