//! The `lightwire` command.

fn main() -> std::process::ExitCode {
    // Without this variable Mesa's Vulkan drivers print a harmless line that starts with "error:".
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: the drivers read the C environment, and no other thread exists yet to race with.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", "/nonexistent") };
    }
    lightwire::run_command_line()
}
