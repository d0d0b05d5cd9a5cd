# The controller's supervisor. It is published at the first sample, and whenever it changes.
std_msgs/Header header
# The number of the measurement at which it changed.
uint64 sample
# "adapting", "fallback" (on the last safe gains) or "fixed" (adaptation is off), and why.
string state
string reason
# In shadow the state is worked out as usual, but the fixed controller flies.
bool shadow
# Whether a probing signal is being added to the command.
bool probing
