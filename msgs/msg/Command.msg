# What the actuators are to do until the next sample.
std_msgs/Header header
# The number of the measurement that this answers.
uint64 sample
# One position for each input, rad.
float64[] value
# The loop gain that the controller assumed for each input.
float64[] gain
