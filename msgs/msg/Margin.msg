# The stability of the controller's loop, on its own model and within the loop on the attitude.
# It is published once a second beside an autopilot.
std_msgs/Header header
# The number of the measurement that this answers.
uint64 sample
# The further delay that would make it unstable, s: the least of any input's. It is 0 for a loop that
# is unstable already, infinite if no delay would do that, and NaN for a law that cannot be analysed.
float64 delay
