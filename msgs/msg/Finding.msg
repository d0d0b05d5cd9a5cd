# A fault of a surface. It is published when it is found, when it changes, and when it is withdrawn.
std_msgs/Header header
# The number of the measurement at which that was.
uint64 sample
# When it was first announced, and when it is thought to have begun: seconds from the first gyro sample.
float64 time
float64 onset
# "roll", "pitch" or "yaw", and "aileron", "elevator" or "rudder".
string axis
string surface
# "loss", "stuck", "reversed" or "trim".
string kind
# The control power that is left, where 1 is sound, and its standard deviation.
float64 gain
float64 sigma
# Whether it no longer holds.
bool withdrawn
# The same, as the pilot is told it.
string text
