# What only a simulator knows. It is for scoring, recording and the oracle estimator.
uint8 FLYING=0
# The last sample of a flight that ran its full time.
uint8 FINISHED=1
# The last sample of a flight that left its envelope.
uint8 DEPARTED=2

std_msgs/Header header
uint64 sample
uint8 status
# For a departure, what left the envelope.
string reason
# The loop gain of each input, from this sample to the next.
float64[] gain
# The tracked outputs, free of noise.
float64[] output
# The surface positions, rad.
float64[] surface
# The state of the plant's own model.
float64[] state
# The entries of A and of B K, under the names that an estimator would give them.
string[] parameter_names
float64[] parameters
