# The plane of sim/gazebo flies the circuit of `mission`, and an aileron runs to its stop. Needs Gazebo.
/**:
  ros__parameters:
    format: 1
    run:
      rate: 50.0
      duration: 500.0  # it ends sooner, at home
      speed: 0.0  # Gazebo sets the pace
    airframe:
      # By strip theory from the areas and arms in plane.sdf, without its fuselage's side force.
      layout: conventional
      airspeed: 18.0
      mass: 3.5
      inertia: [0.35, 0.4, 0.7, 0.0]
      area: 0.45
      span: 1.8
      chord: 0.25
      thrust: 16.0
      top_speed: 100.0  # Gazebo's thrust does not fall with speed
      stall: 0.25
      #          drag   side   lift  roll   pitch   yaw
      zero:     [0.035, 0.0,   0.25, 0.0,   0.03,   0.0]
      alpha:    [0.25,  0.0,   5.6,  0.0,  -1.1,    0.0]
      beta:     [0.0,  -0.3,   0.0, -0.1,   0.0,    0.12]
      p:        [0.0,   0.0,   0.0, -0.64,  0.0,   -0.05]
      q:        [0.0,   0.0,   2.3,  0.0, -14.0,    0.0]
      r:        [0.0,   0.25,  0.0,  0.1,   0.0,   -0.11]
      aileron:  [0.0,   0.0,   0.38, 0.13, -0.03,   0.0]
      elevator: [0.0,   0.0,   0.38, 0.0,  -1.2,    0.0]
      rudder:   [0.0,   0.17,  0.0,  0.01,  0.0,   -0.076]
      error: 0.3  # the estimator and the controller have every coefficient 30% wrong
    actuator:
      bandwidth: 30.0
      delay: 0.02
      position_limit: 0.44  # 25 deg
      rate_limit: 5.0
      free_play: 0.0175  # 1 deg
    sensors:
      noise: [0.005, 0.005, 0.005,  # p, q, r
              0.25, 0.25, 0.25,  # ax, ay, az
              0.005, 0.005, 0.01,  # roll, pitch, yaw
              0.5, 0.5, 0.3,  # north, east, height
              0.1, 0.1, 0.1]  # v_north, v_east, climb
      airspeed: 0.3

reference:
  ros__parameters:
    kind: waypoints
    route:
      north:  [600.0, 900.0, 450.0, -150.0, -500.0]
      east:   [  0.0, 500.0, 900.0,  750.0,  250.0]
      height: [100.0, 120.0, 120.0,   90.0,  100.0]

plant:
  ros__parameters:
    simulator:
      kind: program
      command: [ros2, run, regain, gazebo_adapter.py]
      start_timeout: 30.0
      settings: {air_north: -17.894, air_up: 1.954}  # the wind in plane.sdf
    bias: [0.005, -0.005, 0.005, 0.1, -0.1, 0.2, 0.01, -0.01, 0.02, 1.0, -1.0, 1.0, 0.0, 0.0, 0.0]
    wind: {north: -2.0, east: 3.0}
    fault:
      time: 80.0
      surface: left_aileron
      kind: hard-over

estimator:
  ros__parameters:
    kind: surfaces

controller:
  ros__parameters:
    kind: mission
    probe:
      amplitude: 0.07  # 4 deg
