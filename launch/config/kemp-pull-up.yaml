# Kemp's first manoeuvre, on JSBSim's F-16: a 1 g pull-up, flown by PLID and pole placement.
/**:
  ros__parameters:
    format: 1
    run:
      duration: 20.0
    aircraft:
      # From the elevator to the normal acceleration, with the servo and the pitch damper inside:
      # second order, in observable form, fitted to JSBSim in trim.
      discrete: true
      states: [x0, an]
      inputs: [elevator]
      outputs: [an]
      tracked: [an]
      tracked_unit: g
      airspeed: 150.8  # indicated; 502 ft/s true
      a: [0.0, -0.94135,
          1.0, 1.94078]
      b: [0.10121, -0.11306]
      process_noise: 0.01
    actuator:
      kind: ideal
      position_limit: 0.44  # 25 deg
    sensors:
      noise: 0.0001

reference:
  ros__parameters:
    kind: step
    amplitude: 1.0
    start: 10.0
    stop: 11.0
    prefilter: 0.0

plant:
  ros__parameters:
    simulator:
      kind: jsbsim
      model: f16
      settings:
        altitude: 304.8
        hold_height: 0.0
        from_trim: 1.0
        damper: 0.55
        servo_lag: 0.0495

estimator:
  ros__parameters:
    kind: plid
    max_sigma: 1000.0
    plid.fade: 1.001
    plid.correct_bias: false

controller:
  ros__parameters:
    supervisor.mode: "off"
    kind: pole-placement
    design:  # -4 ± 2j and -10
      frequencies: [4.472]
      damping: 0.8944
      poles: [-10.0]
