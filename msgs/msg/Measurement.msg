# One sample of the sensors, in SI units and aerospace signs (forward-right-down).
std_msgs/Header header
# Counts up from 0. A jump means that samples were lost; a step back starts a new flight.
uint64 sample
# What was measured, and the readings. NaN means that a sensor gave none.
# The names are those of aircraft.outputs, and "airspeed" where there is such a sensor.
# An outer loop may add "demand.NAME", which the reference node adds to its own for that output.
# Beside an autopilot, "following" is 1 while that flies, and the controller is only to follow its command.
# "attitude_gain" is then the reference for each radian of error in the attitude, 1/s.
string[] names
float64[] values
# The command that the actuators were given over the interval that ended at this sample, rad.
float64[] command
# The surface positions, rad. Empty where they are not measured.
float64[] surface
