# uav for ten minutes with no fault: cruise, manoeuvres, changes of speed, and turbulence.
/**:
  ros__parameters:
    format: 1
    run:
      duration: 600.0
    aircraft:
      # The model that the estimator and controller have. Each derivative is 30% wrong.
      states: [alpha, q]
      inputs: [elevator]
      outputs: [q, az]
      tracked: [q]
      airspeed: 20.0
      a: [-2.8,   0.95,
          -39.0, -3.5]
      b: [-0.39, -58.5]
      c: [  0.0, 1.0,
          -56.0, 0.0]
      d: [0.0, -7.8]
    actuator:
      bandwidth: 30.0
      delay: 0.03
      position_limit: 0.44  # 25 deg
      rate_limit: 5.0
    sensors:
      noise: [0.005, 0.3]  # rad/s, m/s²
      airspeed: 0.3

reference:
  ros__parameters:
    kind: 3-2-1-1
    amplitude: 0.35  # 20 deg/s
    pulse: 0.5
    rest: 20.0
    prefilter: 4.0

plant:
  ros__parameters:
    aircraft:  # round figures for a 2 m, 4 kg aircraft; no particular type
      a: [-4.0,   0.95,
          -30.0, -5.0]
      b: [-0.3, -45.0]
      c: [  0.0, 1.0,
          -80.0, 0.0]
      d: [0.0, -6.0]
    bias: [0.01, 0.3]
    turbulence.intensity: 0.0
    changes:
      trim: {time: 0.0, trim: -0.04}
      light: {time: 100.0, ramp: 10.0, turbulence: 0.77}
      faster: {time: 160.0, ramp: 15.0, airspeed: 25.0, trim: -0.01}
      moderate: {time: 240.0, turbulence: 1.54}
      slower: {time: 330.0, ramp: 20.0, airspeed: 16.0, trim: -0.08}
      calm: {time: 420.0, ramp: 5.0, turbulence: 0.0}
      cruise: {time: 480.0, ramp: 10.0, airspeed: 20.0, trim: -0.04}
      squall: {time: 540.0, turbulence: 1.54}
    dropouts.rate: 0.02
    envelope:
      alpha: 0.6
      q: 3.0

estimator:
  ros__parameters:
    kind: bank

controller:
  ros__parameters:
    kind: pi
    gains:  # a rate loop like an autopilot's: P, I and feedforward on q alone
      state: [0.0, 0.15]
      integral: [-0.3]
      reference: [-0.36]
