# The mission on JSBSim's Rascal110, a slow-rolling 6.6 kg trainer, of which an aileron sticks.
# REGAIN_AIRCRAFT must name a folder with that aircraft; see docs/simulators.md.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 50.0
      duration: 500.0  # it ends sooner, at home
    airframe:
      # Round figures, for the estimator and the controller. JSBSim does not read them.
      layout: conventional
      airspeed: 20.0
      mass: 6.6
      inertia: [2.6, 2.1, 2.6, 0.0]
      area: 1.0
      span: 2.8
      chord: 0.35
      thrust: 77.0
      top_speed: 40.0
      stall: 0.25
      #          drag   side   lift  roll   pitch  yaw
      zero:     [0.1,   0.0,   0.25, 0.0,  -0.05,  0.0]
      alpha:    [0.2,   0.0,   5.0,  0.0,  -0.85,  0.0]
      beta:     [0.0,  -1.0,   0.0, -0.06,  0.0,   0.13]
      p:        [0.0,   0.0,   0.0, -0.4,   0.0,   0.0]
      q:        [0.0,   0.0,   0.0,  0.0, -12.0,   0.0]
      r:        [0.0,   0.0,   0.0,  0.15,  0.0,  -0.15]
      aileron:  [0.0,   0.0,   0.0,  0.065, 0.0,  -0.015]
      elevator: [0.01,  0.0,   0.2,  0.0,  -0.5,   0.0]
      rudder:   [0.0,   0.0,   0.0,  0.01,  0.0,  -0.05]
      error: 0.3
    actuator:  # as in the aircraft's Effectors.xml, which is not loaded
      bandwidth: 57.0
      delay: 0.02
      position_limit: 0.52
      free_play: 0.035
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
    simulator:
      kind: jsbsim
      model: Rascal110
      settings: {thrust: 77.0, top_speed: 40.0}  # 0.6 of the weight in the cruise
    bias: [0.005, -0.005, 0.005, 0.1, -0.1, 0.2, 0.01, -0.01, 0.02, 1.0, -1.0, 1.0, 0.0, 0.0, 0.0]
    wind: {north: -2.0, east: 3.0}
    turbulence:
      intensity: 1.0  # between light and moderate
    fault:
      time: 80.0
      surface: left_aileron
      kind: stuck
      size: 0.15  # 9 deg

estimator:
  ros__parameters:
    kind: surfaces

controller:
  ros__parameters:
    kind: mission
    probe:
      amplitude: 0.07  # 4 deg
