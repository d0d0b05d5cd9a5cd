# The mission on JSBSim's Talon, a 3.2 kg V-tail, of which an aileron sticks.
# REGAIN_AIRCRAFT must name a folder with that aircraft; see docs/simulators.md.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 50.0
      duration: 500.0  # it ends sooner, at home
    airframe:
      # Round figures, for the estimator and the controller. JSBSim does not read them.
      layout: v-tail
      airspeed: 18.0
      mass: 3.2
      inertia: [0.12, 0.14, 0.25, 0.0]
      area: 0.63
      span: 2.15
      chord: 0.26
      thrust: 38.0
      top_speed: 36.0
      stall: 0.2
      #          drag   side   lift  roll   pitch  yaw
      zero:     [0.05,  0.0,   0.4,  0.0,  -0.05,  0.0]
      alpha:    [0.1,   0.0,   5.0,  0.0,  -0.55,  0.0]
      beta:     [0.0,  -0.2,   0.0, -0.05,  0.0,   0.045]
      p:        [0.0,   0.0,   0.0, -0.5,   0.0,   0.0]
      q:        [0.0,   0.0,   7.0,  0.0,  -3.0,   0.0]
      r:        [0.0,   0.1,   0.0,  0.1,   0.0,  -0.025]
      aileron:  [0.015, 0.01,  0.5,  0.14, -0.18, -0.01]
      elevator: [0.0,   0.0,   0.25, 0.0,  -0.4,   0.0]
      rudder:   [0.0,   0.15,  0.0,  0.02,  0.0,  -0.035]
      error: 0.3
    actuator:  # as in the aircraft's Effectors.xml, which is not loaded
      bandwidth: 50.0
      delay: 0.02
      position_limit: 0.52
      free_play: 0.0175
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
      model: Talon
      settings: {thrust: 38.0, top_speed: 36.0}  # 0.6 of the weight in the cruise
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
