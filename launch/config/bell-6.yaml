# Bell and Monopoli's flight condition 6 follows a step through their fixed model.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 1000.0
      duration: 40.0
    aircraft:
      # Table I: Ka = 13.1, 1/Ta = 0.152, damping 0.075, 3.9 rad/s. The surface is positive nose up.
      states: [alpha, q]
      inputs: [elevator]
      outputs: [q]
      tracked: [q]
      a: [-0.152, 1.0,
          -15.1442, -0.433]
      b: [0.0, 13.1]
    actuator:
      bandwidth: 20.0
      fourth_order: {first_lag: 20.0, a1: 70.0, a0: 4900.0}  # eq. 6-7, for kind third-order
    sensors:
      noise: 0.000523599  # 0.03 deg/s
      surface: true

reference:
  ros__parameters:
    kind: step
    amplitude: 0.0872665  # 5 deg/s
    prefilter: 0.0

plant:
  ros__parameters:
    gust.effect: [0.101372, 10.1]  # Kd = 10.1; set gust.step or gust.random

estimator:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    kind: lyapunov
    lyapunov.effectiveness: 40.0
