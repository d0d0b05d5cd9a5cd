# Adaptive pole placement on Kemp's plant F, whose poles jump to 1.3 and 0.6 at 1.5 s.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 100.0
      duration: 4.0
    aircraft:
      # Observable form: the last column of A is a0, a1... and B is b0, b1... (Kemp 1987, eq. 3.1).
      discrete: true
      states: [x0, out]
      inputs: [u]
      outputs: [out]
      tracked: [out]
      tracked_unit: ""
      input_unit: ""
      a: [0.0, -0.7826,
          1.0, 1.7692]
      b: [0.15, -0.1025]
      process_noise: 0.0  # sqrt(q * rate)
    actuator:
      kind: ideal
    sensors:
      noise: 0.0  # sqrt(r)

reference:
  ros__parameters:
    kind: doublet
    amplitude: 1.0
    pulse: 0.4
    prefilter: 0.0

plant:
  ros__parameters:
    fault:
      time: 1.5
      a.x0.out: -0.78
      a.out.out: 1.9
    changes:
      oscillatory:  # poles at 0.88 ± 0.13j
        time: 2.5
        a.x0.out: -0.7913
        a.out.out: 1.76
    envelope.out: 1000.0

estimator:
  ros__parameters:
    kind: plid
    max_sigma: 1000.0
    transfer.start: zero
    plid.fade: 1.001
    plid.correct_bias: false  # as published; with noise, the corrected fit is too slow for this jump

smoother:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    supervisor.mode: "off"
    kind: pole-placement
    design.poles: [-69.3147, -69.3147, -69.3147]  # z = 0.5
