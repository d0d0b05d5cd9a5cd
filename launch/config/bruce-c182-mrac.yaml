# bruce-c182 with the EKF feeding indirect MRAC on both surfaces.
/**:
  ros__parameters:
    format: 1
    run:
      duration: 100.0
    aircraft:
      # The model: Bruce's (2021) table 4.1, with all ten derivatives 50% too large. v is in ft/s.
      # The side-force row is assumed, since the thesis does not give it.
      states: [v, p, r, phi]
      inputs: [aileron, rudder]
      tracked: [p, r]
      a: [-0.1865, 0.158, -218.619, 32.1511,
          -0.20655, -19.4923, 3.2139, 0.0,
          0.0633, -0.53955, -1.81875, 0.0,
          0.0, 1.0, 0.037717, 0.0]
      b: [0.0, 19.56,
          112.951, 7.25055,
          -5.13465, -15.3327,
          0.0, 0.0]
    actuator:
      kind: ideal
    sensors:
      noise: [2.0, 0.1, 0.1, 0.01]  # eqs. 5.3-5.6; set it to 0 for the runs without noise

reference:
  ros__parameters:
    kind: multisine  # one sine on each surface (eqs. 5.1-5.2)
    amplitude: 0.1
    frequencies: [0.125, 0.25]
    prefilter: 0.0

plant:
  ros__parameters:
    aircraft:  # the true values
      a: [-0.1865, 0.158, -218.619, 32.1511,
          -0.1377, -12.9949, 2.1426, 0.0,
          0.0422, -0.3597, -1.2125, 0.0,
          0.0, 1.0, 0.037717, 0.0]
      b: [0.0, 19.56,
          75.3007, 4.8337,
          -3.4231, -10.2218,
          0.0, 0.0]

estimator:
  ros__parameters:
    kind: ekf
    max_sigma: 1000.0
    entries: [a.p.v, a.p.p, a.p.r, a.r.v, a.r.p, a.r.r,
              b.p.aileron, b.p.rudder, b.r.aileron, b.r.rudder]
    prior.state_sigma: 0.001  # the flight starts from trim
    ekf:
      second_pass: 1000
      control_drift: 0.0  # the derivatives are constant
      stability_drift: 0.0

smoother:
  ros__parameters:
    kind: none
    loss.threshold: 0.0  # the model is wrong, so a gain below 1 is no loss

controller:
  ros__parameters:
    supervisor.mode: "off"
    kind: mrac
    mrac:  # assumed: the true aircraft itself
      a: [-0.1865, 0.158, -218.619, 32.1511,
          -0.1377, -12.9949, 2.1426, 0.0,
          0.0422, -0.3597, -1.2125, 0.0,
          0.0, 1.0, 0.037717, 0.0]
      b: [0.0, 19.56,
          75.3007, 4.8337,
          -3.4231, -10.2218,
          0.0, 0.0]
