//! The MAVLink bridge node as a ROS 2 process.

fn main() -> std::process::ExitCode {
    regain_nodes::ros::main::<regain_nodes::node::Bridge>()
}
