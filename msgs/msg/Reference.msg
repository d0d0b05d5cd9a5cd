# What the aircraft is asked to do: one value for each tracked output, in SI units.
std_msgs/Header header
# The number of the measurement that this answers.
uint64 sample
# After the prefilter. The controller follows this.
float64[] value
# Before the prefilter.
float64[] raw
