# The same UAV in roll, from its gyro and pitot: it loses half its aileron power.
/**:
  ros__parameters:
    format: 1
    run:
      duration: 40.0
    aircraft:
      # The roll mode alone, with both derivatives 30% wrong.
      states: [p]
      inputs: [aileron]
      tracked: [p]
      airspeed: 20.0
      a: [-8.4]
      b: [104.0]
    actuator:
      bandwidth: 30.0
      delay: 0.03
      position_limit: 0.44  # 25 deg
      rate_limit: 5.0
    sensors:
      noise: 0.005
      airspeed: 0.3

reference:
  ros__parameters:
    kind: 3-2-1-1
    amplitude: 0.7  # 40 deg/s
    pulse: 0.5
    prefilter: 4.0

plant:
  ros__parameters:
    aircraft:  # round figures for a 2 m, 4 kg aircraft; no particular type
      a: [-12.0]
      b: [80.0]
    bias: 0.01
    turbulence.intensity: 0.77  # light; 1.54 is moderate
    fault:
      time: 20.0
      gain: 0.5
    changes:
      trim: {time: 0.0, trim: 0.01}
    envelope:
      p: 5.0

estimator:
  ros__parameters:
    kind: bank

controller:
  ros__parameters:
    kind: pi
    gains:
      state: [-0.08]
      integral: [0.15]
      reference: [0.23]
