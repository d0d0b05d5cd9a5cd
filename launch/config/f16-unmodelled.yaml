# f16-cg-shift with a phugoid and a slow fourth-order actuator that the model lacks.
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
      gain: 0.2
      a.q.alpha: 5.0
    envelope:
      alpha: 1.0
      q: 2.0
    # The real aircraft differs from the model above, and only the plant knows it.
    aircraft:
      states: [alpha, q, v, theta]  # v in ft/s, as in eq. 117
      a: [-1.3433,   0.9946,   0.0,     -0.001,
           3.5,     -1.0521,  -0.0003,   0.0,
           33.4778, -26.0592, -0.0119, -32.1873,
           0.0,      1.0,      0.0,      0.0]
      b: [-0.1525, -24.3282, 21.6603, 0.0]
    actuator:
      kind: fourth-order
      fourth_order.a1: 1008.0  # as printed in eq. 91; 100.8 was probably meant

estimator:
  ros__parameters:
    kind: bank
    bank.model_error: 0.05  # this model is known well; the default is for one that is not

smoother:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    kind: pi
    gains:  # u = Kr r + Kx x + Kδ δ + Kz z; remove them to have gains designed
      state: [0.283, 0.876]
      surface: [-1.5]
      integral: [-0.01]
