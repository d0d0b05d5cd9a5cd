# The glider of sim/gazebo, with only a gyro and a_z, loses half its elevator power. Needs Gazebo.
/**:
  ros__parameters:
    format: 1
    run:
      duration: 40.0
      speed: 0.0  # Gazebo sets the pace
    aircraft:
      # A rough model for the estimator and controller. The glider's M_alpha, M_q and M_delta are
      # -61, -2.4 and -30.5.
      states: [alpha, q]
      inputs: [elevator]
      outputs: [q, az]
      tracked: [q]
      a: [-7.5,   1.0,
          -50.0, -3.0]
      b: [-0.5, -37.0]
      c: [   0.0, 1.0,
          -150.0, 0.0]
      d: [0.0, -10.0]
    actuator:
      bandwidth: 30.0
      delay: 0.02
      position_limit: 0.44  # 25 deg
      rate_limit: 5.0
    sensors:
      noise: [0.005, 0.3]  # rad/s, m/s²

reference:
  ros__parameters:
    kind: multisine
    amplitude: 0.3  # 17 deg/s
    frequencies: [0.3, 0.7, 1.3, 2.2]  # either side of the short period, which is at 1.5 Hz
    prefilter: 5.0

plant:
  ros__parameters:
    simulator:
      kind: program
      command: [ros2, run, regain, gazebo_adapter.py]
      start_timeout: 30.0
    fault:
      time: 20.0
      gain: 0.5

controller:
  ros__parameters:
    kind: pi
    gains:  # a rate loop like an autopilot's: P, I and feedforward on q alone
      state: [0.0, 0.25]
      integral: [-0.6]
      reference: [-0.55]
