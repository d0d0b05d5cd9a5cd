//! The bridge on a link in memory. `tests/ros/link` and `tests/peers` run the programs themselves.

mod aircraft;
mod played;
mod rig;
mod samples;
mod supervised;
