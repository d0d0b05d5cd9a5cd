# Two surfaces with limits and designed gains; the aileron loses 60% of its power at 8 s.
/**:
  ros__parameters:
    format: 1
    run:
      duration: 20.0
    aircraft:
      # Round figures for a light aircraft's roll and Dutch roll; no particular type.
      states: [beta, p, r]
      inputs: [aileron, rudder]
      tracked: [p, r]
      a: [-0.25,  0.0, -1.0,
          -16.0, -8.4,  2.2,
           4.5,  -0.35, -0.76]
      b: [ 0.0,   0.07,
           29.0,  2.5,
          -0.2,  -4.6]
    actuator:
      bandwidth: 30.0
      position_limit: [0.35, 0.4]
      rate_limit: 3.0
    sensors:
      noise: [0.001, 0.002, 0.002]
      surface: true

reference:
  ros__parameters:
    kind: multisine
    amplitude: [0.3, 0.04]
    frequencies: [0.25, 0.35, 0.55, 0.65]
    prefilter: 8.0

plant:
  ros__parameters:
    fault:
      time: 8.0
      gain: [0.4, 1.0]

estimator:
  ros__parameters:
    kind: bank
    bank.model_error: 0.05  # this model is known well; the default is for one that is not

smoother:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    kind: pi  # with no gains given, they are designed
