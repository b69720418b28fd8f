//! The `farreach` command.

fn main() -> std::process::ExitCode {
    farreach::main()
}
