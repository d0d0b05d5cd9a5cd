# The same mission with a V-tail, of which one side starts to move the wrong way.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 50.0
      duration: 500.0  # it ends sooner, at home
    airframe:
      # The Aerosonde of Beard and McLain (2012), with the figures of their later supplement.
      # docs/mission.md says which others are estimates.
      layout: v-tail
      airspeed: 25.0
      mass: 11.0
      inertia: [0.8244, 1.135, 1.759, 0.1204]
      area: 0.55
      span: 2.8956
      chord: 0.18994
      thrust: 85.0
      top_speed: 45.0
      stall: 0.25
      induced_drag: 0.0232
      slip_drag: 0.3
      #          drag    side    lift  roll    pitch    yaw
      zero:     [0.043,  0.0,    0.23, 0.0,    0.0135,  0.0]
      alpha:    [0.03,   0.0,    5.61, 0.0,   -2.74,    0.0]
      beta:     [0.0,   -0.98,   0.0, -0.13,   0.0,     0.073]
      p:        [0.0,    0.0,    0.0, -0.51,   0.0,     0.069]
      q:        [0.0,    0.0,    7.95, 0.0,  -38.21,    0.0]
      r:        [0.0,    0.0,    0.0,  0.25,   0.0,    -0.095]
      aileron:  [0.01,   0.0375, 0.24, 0.085, -0.045,  -0.0055]
      elevator: [0.0135, 0.0,    0.13, 0.0,   -0.99,    0.0]
      rudder:   [0.01,   0.19,   0.0,  0.0024, 0.0,    -0.069]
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
      surface: left_ruddervator
      kind: reversed

estimator:
  ros__parameters:
    kind: surfaces

controller:
  ros__parameters:
    kind: mission
    probe:
      amplitude: 0.07  # 4 deg
