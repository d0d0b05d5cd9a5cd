//! The `regain` command.

fn main() -> std::process::ExitCode {
    regain::main()
}
