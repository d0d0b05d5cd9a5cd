# What any estimator believes, and what the smoother makes of it.
std_msgs/Header header
# The number of the measurement that this answers.
uint64 sample
# Whether the gains may be acted on, and if not, why.
bool valid
string reason
# The loop gain of each input (1 is healthy), and its standard deviation.
float64[] gain
float64[] gain_sigma
# Whether each input has lost control power. The smoother decides; an estimator leaves it empty.
bool[] loss
# The aircraft's state, in the order of aircraft.states. May be empty.
float64[] state
# Whatever else is estimated. Entries of A and B are named a.ROW.COLUMN and b.ROW.COLUMN.
string[] parameter_names
float64[] parameters
float64[] parameter_sigmas
