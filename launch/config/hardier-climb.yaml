# A transport climbs and speeds up with no airspeed; the loop is scheduled on estimates.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 25.0
      duration: 380.0
    aircraft:
      # Round figures for a large transport at 12,500 ft and 240 kt. The paper's model is not public.
      states: [alpha, q]
      inputs: [elevator]
      tracked: [q]
      a: [-0.55,  1.0,
          -1.1,  -0.6]
      b: [-0.03, -1.3]
    actuator:
      bandwidth: 10.0
      position_limit: 0.4
    sensors:
      noise: [0.0005, 0.0003]
      surface: true

reference:
  ros__parameters:
    kind: doublet
    amplitude: 0.02
    pulse: 2.0
    rest: 11.0
    start: 5.0
    prefilter: 1.5

plant:
  ros__parameters:
    # Stiffness and control power follow dynamic pressure; damping follows it over true airspeed.
    changes:
      climb:  # to 20,000 ft at the same indicated speed
        time: 65.0
        ramp: 150.0
        a.alpha.alpha: -0.4867
        a.q.alpha: -1.1000
        a.q.q: -0.5310
        b.alpha.elevator: -0.0265
      accelerate:  # to 335 kt
        time: 215.0
        ramp: 85.0
        a.alpha.alpha: -0.6799
        a.q.alpha: -2.1450
        a.q.q: -0.7417
        b.alpha.elevator: -0.0190
        gain: 1.95

estimator:
  ros__parameters:
    kind: frequency
    entries: [a.alpha.alpha, a.q.alpha, a.q.q, b.alpha.elevator, b.q.elevator]
    frequency:  # Hardier et al. 2016, section III
      from: 0.1
      to: 0.52
      count: 43
      high_pass: 3.0
      memory: 15.0

smoother:
  ros__parameters:
    kind: none

controller:
  ros__parameters:
    kind: pi
    max_gain: 3.0
    design.bandwidth: 2.0
