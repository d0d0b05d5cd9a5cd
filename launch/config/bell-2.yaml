# Bell and Monopoli's flight condition 2 follows a step through their fixed model.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 1000.0
      duration: 40.0
    aircraft:
      # Table I: Ka = 15.7, 1/Ta = 1.17, damping 0.556, 2.82 rad/s. The surface is positive nose up.
      states: [alpha, q]
      inputs: [elevator]
      outputs: [q]
      tracked: [q]
      a: [-1.17, 1.0,
          -5.65237, -1.96584]
      b: [0.0, 15.7]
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
    gust.effect: [2.7944, 13.5]  # Kd = 13.5; set gust.step or gust.random

estimator:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    kind: lyapunov
    lyapunov.effectiveness: 40.0
