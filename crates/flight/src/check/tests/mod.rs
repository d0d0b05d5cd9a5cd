mod aircraft;
mod imu;
mod phase;
mod pitot;
