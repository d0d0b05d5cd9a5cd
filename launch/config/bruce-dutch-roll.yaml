# MRAC on Bruce's unstable Dutch roll, with N_beta and N_r learned from zero.
/**:
  ros__parameters:
    format: 1
    run:
      duration: 100.0
    aircraft:
      states: [beta, r]
      inputs: [rudder]
      tracked: [r]
      a: [0.0, -1.0,
          0.0,  0.0]
      b: [0.0, -2.0]
    actuator:
      kind: ideal
    sensors:
      noise: 0.0001

reference:
  ros__parameters:
    kind: multisine
    amplitude: 0.1
    frequencies: [0.125, 0.4]
    prefilter: 0.0

plant:
  ros__parameters:
    aircraft:
      a: [0.0, -1.0,
          2.0,  0.5]  # Bruce 2021, section 3.5

estimator:
  ros__parameters:
    kind: gradient
    entries: [a.r.beta, a.r.r]
    prior.entry_sigma: 2.0
    gradient.leak: 0.0
    ekf.stability_drift: 0.0

smoother:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    supervisor.mode: "off"
    kind: mrac
    mrac:  # assumed: the thesis gives no reference model
      a: [0.0, -1.0,
          4.0, -2.8]
      b: [0.0, -2.0]
