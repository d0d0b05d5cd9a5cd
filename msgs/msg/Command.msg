# What the actuators are to do until the next sample.
std_msgs/Header header
# The number of the measurement that this answers.
uint64 sample
# One position for each input, rad.
float64[] value
# The loop gain that the controller assumed for each input.
float64[] gain
# Where it is steering the tracked outputs: to the reference, or to a reference model's response.
float64[] target
# The state of the MRAC's reference model; empty for the other laws.
float64[] model_state
# The loop gains that the supervisor has arrived at. They differ from gain only in shadow.
float64[] proposed_gain
