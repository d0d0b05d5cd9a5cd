# Huang's two-module loop as published: expanding window, no smoother; K falls to 0.6.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 100.0
      duration: 16.0
    aircraft:
      # The short period at Mach 0.9 and 20,000 ft (Huang 2001, eq. 90). It is unstable.
      states: [alpha, q]
      inputs: [elevator]
      outputs: [alpha, q]
      tracked: [q]
      a: [-1.3433,  0.9946,
           3.5,    -1.0521]
      b: [-0.1525,
          -24.3282]
    actuator:
      kind: first-order
      bandwidth: 20.0
    sensors:
      noise: [0.000523599, 0.001933825]  # 0.03 deg, 0.1108 deg/s
      surface: true
      snr:  # used only if snr.db is set
        peak: [0.1221730, 0.1919862]  # 7 deg, 11 deg/s
        weight: [1.0, 0.69544]

reference:
  ros__parameters:
    kind: doublet
    amplitude: 0.174532925  # 10 deg/s
    pulse: 2.0
    prefilter: 3.0

plant:
  ros__parameters:
    fault:
      time: 8.0
      gain: 0.6
    envelope:
      alpha: 1.0
      q: 2.0

estimator:
  ros__parameters:
    kind: expanding
    form: published
    max_sigma: 10.0  # never hold
    prior:  # poor on purpose (section 7.2.2)
      gain: 0.8
      gain_sigma: 0.63245553
      state: [-0.025157176, -0.042435935]
      state_sigma: [0.005519216, 0.017453293]

smoother:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    supervisor.mode: "off"
    kind: pi
    form: published
    feedback: estimated
    gains:  # u = Kr r + Kx x + Kδ δ + Kz z; remove them to have gains designed
      state: [0.283, 0.876]
      surface: [-0.4]
      integral: [-0.01]
