//! `lightwire doctor --encoder nvenc`, with the stand-in driver on the system's search path.

#![cfg(target_os = "linux")]

#[path = "codec/stand_in.rs"]
mod stand_in;

use std::process::{Command, Output};

use stand_in::StandIn;

fn doctor(driver: &StandIn) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lightwire"));
    command.args(["doctor", "--encoder", "nvenc"]).env("LD_LIBRARY_PATH", driver.folder());
    command.output().unwrap()
}

#[test]
fn the_right_hints_make_the_smallest_pan() {
    let driver = StandIn::build(&[]);
    let output = doctor(&driver);
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(report.contains("encoder:    nvenc\n") && report.contains("sign is right"), "{report}");
    let hints = driver.logged("hints");
    assert!(hints[1].starts_with("152,24 ") && hints[hints.len() - 1].starts_with("-152,-24 "));
}

#[test]
fn an_old_driver_is_a_failure_that_names_the_version_to_get() {
    let output = doctor(&StandIn::build(&["API_VERSION=0xb1"]));
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("needs driver 530.41.03 or newer"));
}
