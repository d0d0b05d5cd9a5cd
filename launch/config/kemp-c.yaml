# PLID on Kemp's plant C (stable, not minimum phase), driven by white noise.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 1.0
      duration: 200.0
    aircraft:
      # Observable form: the last column of A is a0, a1... and B is b0, b1... (Kemp 1987, eq. 3.1).
      discrete: true
      states: [x0, x1, out]
      inputs: [u]
      outputs: [out]
      tracked: [out]
      tracked_unit: ""
      input_unit: ""
      a: [0.0, 0.0, 0.4,
          1.0, 0.0, -1.3,
          0.0, 1.0, 1.8]
      b: [-0.5, -2.0, 1.5]
      process_noise: 0.0  # sqrt(q * rate)
    actuator:
      kind: ideal
    sensors:
      noise: 0.0  # sqrt(r)

reference:
  ros__parameters:
    kind: noise
    amplitude: 1.0
    prefilter: 0.0

plant:
  ros__parameters:
    envelope.out: 1000000.0

estimator:
  ros__parameters:
    kind: plid
    max_sigma: 1000.0
    transfer.start: zero
    plid.fade: 1.0

smoother:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    kind: open-loop
