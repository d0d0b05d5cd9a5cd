# JSBSim's nonlinear F-16, with a UAV's signals, loses half its elevator power.
/**:
  ros__parameters:
    format: 1
    run:
      duration: 40.0
    aircraft:
      # A rough model for the estimator and controller. JSBSim's M_alpha, M_q and M_delta are
      # -0.47, -1.13 and -9.19.
      states: [alpha, q]
      inputs: [elevator]
      outputs: [q, az]
      tracked: [q]
      airspeed: 150.8  # indicated; 502 ft/s true at this altitude
      a: [-1.0,  1.0,
          -1.0, -1.4]
      b: [-0.1, -11.0]
      c: [   0.0, 1.0,
          -150.0, 0.0]
      d: [0.0, -15.0]
    actuator:
      bandwidth: 30.0
      delay: 0.02
      position_limit: 0.35  # 20 deg
      rate_limit: 2.0
    sensors:
      noise: [0.002, 0.2]  # rad/s, m/s²
      airspeed: 0.3

reference:
  ros__parameters:
    kind: multisine
    amplitude: 0.15  # 9 deg/s
    frequencies: [0.15, 0.35, 0.7, 1.3]
    prefilter: 2.5

plant:
  ros__parameters:
    simulator:
      kind: jsbsim
      model: f16
      settings.altitude: 304.8  # 1,000 ft
    fault:
      time: 20.0
      gain: 0.5
    envelope:
      alpha: 0.5
      q: 1.5

controller:
  ros__parameters:
    kind: pi
    gains:  # a rate loop like an autopilot's: P, I and feedforward on q alone
      state: [0.0, 1.0]
      integral: [-1.0]
      reference: [-1.1]
