//! The adapter for MAVROS's or PX4's topics as a ROS 2 process.

fn main() -> std::process::ExitCode {
    regain_nodes::ros::main::<regain_nodes::node::Stack>()
}
