//! Several nodes as one ROS 2 process.

fn main() -> std::process::ExitCode {
    regain_nodes::ros::together()
}
