# bell-2 with a third-order actuator, gyro dynamics and the lead compensator.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 10000.0
      duration: 5.0
    aircraft:
      # Table I: Ka = 15.7, 1/Ta = 1.17, damping 0.556, 2.82 rad/s. The surface is positive nose up.
      # The last two states are the gyro's reading and its derivative (eq. 6-8).
      states: [alpha, q, gyro, gyro_rate]
      inputs: [elevator]
      outputs: [gyro]
      tracked: [gyro]
      a: [-1.17, 1.0, 0.0, 0.0,
          -5.65237, -1.96584, 0.0, 0.0,
          0.0, 0.0, 0.0, 1.0,
          0.0, 22500.0, -22500.0, -150.0]
      b: [0.0, 15.7, 0.0, 0.0]
    actuator:
      kind: third-order
      fourth_order: {first_lag: 20.0, a1: 70.0, a0: 4900.0}  # eq. 6-7
    sensors:
      noise: 0.000523599  # 0.03 deg/s
      surface: true

reference:
  ros__parameters:
    kind: step
    amplitude: 0.0872665  # 5 deg/s
    prefilter: 0.0

estimator:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    kind: lyapunov
    lyapunov.effectiveness: 40.0
    lyapunov.compensator: true
