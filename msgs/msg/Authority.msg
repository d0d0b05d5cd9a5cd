# Who flies the vehicle. It is published at each change, and twice a second.
std_msgs/Header header
# The number of the newest measurement.
uint64 sample
# "shadow" (the autopilot flies), "engaging", "flying" (Regain's controller does) or "leaving".
string state
# Why the last flight of the controller's ended, or was not begun; then any arming check that fails.
string reason
# Whether every arming check passes.
bool ready
# From the gyro's reading to the command's reaching the autopilot, s. NaN until it is measured.
float64 round_trip
# The delay that would make the controller's loop unstable, s. NaN until the controller has said.
float64 delay_margin
