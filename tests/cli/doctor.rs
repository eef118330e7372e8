//! `lightwire doctor --check`, on a sound driver and with kernels that are made wrong.

use std::path::Path;

use crate::support::{Desk, NEWER_MESA, text};

const CHECK: &str = "doctor --check --size 96x48";
/// A file, and some of its text before and after.
const BUGS: [(&str, &str, &str); 2] = [
    (
        "kernels/render/view/accumulate.wgsl",
        "with_outline(compose(",
        "with_outline(1.15 * compose(",
    ),
    ("kernels/codec/deblock_rows.wgsl", "block = filtered.q", "block = filtered.p"),
];

fn lines_with(verdict: &str, report: &[u8]) -> Vec<String> {
    let is_it = |line: &&str| line.split_whitespace().next() == Some(verdict);
    text(report).lines().filter(is_it).map(str::to_owned).collect()
}

#[test]
fn a_sound_driver_passes_with_both_kinds_of_rays() {
    let report = Desk::new().run_with(&NEWER_MESA, CHECK).stdout;
    assert_eq!(lines_with("ok", &report).len(), 9, "{}", text(&report));
    assert!(matches!(&lines_with("absent", &report)[..], [only] if only.contains("nvenc")));
}

#[test]
fn wrong_results_are_named_and_the_status_is_1() {
    let desk = Desk::new();
    for folder in ["kernels", "wgsl"] {
        let from = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        let copied =
            std::process::Command::new("cp").arg("-r").arg(from).arg(desk.path("")).status();
        assert!(copied.unwrap().success());
    }
    for (file, right, wrong) in BUGS {
        let source = text(&desk.read(file));
        assert!(source.contains(right), "{file}");
        desk.write(file, &source.replacen(right, wrong, 1));
    }
    let output = desk.command(&format!("{CHECK} --kernels .")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(lines_with("WRONG", &output.stdout).len(), 5, "{}", text(&output.stdout));
    assert!(text(&output.stderr).contains("5 of the checks failed"));
}
