//! `lightwire profile`, and the host's discipline that it reports.

use serde_json::Value;

use crate::support::{Desk, SMALL, text};

fn json(desk: &Desk, flags: &str) -> Value {
    serde_json::from_slice(
        &desk.run(&format!("profile {SMALL} --frames 5 --warm-up 2 {flags}")).stdout,
    )
    .unwrap()
}

fn kernel<'a>(profile: &'a Value, name: &str) -> &'a Value {
    profile["kernels"].as_array().unwrap().iter().find(|kernel| kernel["name"] == name).unwrap()
}

#[test]
fn a_steady_frame_allocates_nothing_and_waits_once() {
    // At one frame a second, the scene has come to rest before it is measured.
    let [profile, at_rest] =
        [30, 1].map(|fps| json(&Desk::new(), &format!("--format json --fps {fps}")));
    for counts in [&profile["per_frame"], &at_rest["per_frame"]] {
        assert_eq!(
            [&counts["allocations"], &counts["pipelines"], &counts["waits"]],
            [0.0, 0.0, 1.0]
        );
        assert!(counts["submissions"].as_f64().unwrap() <= 3.0);
    }
    assert_eq!(kernel(&profile, "render/view/reproject")["work"], 64.0 * 48.0);
    assert!(
        kernel(&profile, "render/lights/bounce_photons")["ms"]["median"].as_f64().unwrap() > 0.0
    );
}

#[test]
fn the_host_can_time_passes_and_the_trace_holds_them() {
    let trace = json(&Desk::new(), "--format trace --host-timing");
    let events = trace["traceEvents"].as_array().unwrap();
    let composed: Vec<_> =
        events.iter().filter(|event| event["name"] == "render/view/compose").collect();
    assert_eq!(composed.len(), 5);
    assert!(
        composed.iter().all(|event| event["ph"] == "X" && event["dur"].as_f64().unwrap() > 0.0)
    );
}

#[test]
fn a_comparison_fails_on_a_regression_and_only_then() {
    let desk = Desk::new();
    let mut old = json(&desk, "--format json");
    old["kernels"] = Value::Array(Vec::new());
    for (old_frame_ms, passes) in [(1e7, true), (1e-4, false)] {
        old["totals"]["frame"]["median"] = old_frame_ms.into();
        old["totals"]["frame"]["noise"] = 0.0.into();
        desk.write("old.json", &old.to_string());
        // One frame has no noise to hide behind.
        let output = desk
            .command(&format!(
                "profile {SMALL} --frames 1 --warm-up 0 --compare old.json --fail-above 10%"
            ))
            .output()
            .unwrap();
        assert_eq!(output.status.success(), passes, "{}", text(&output.stderr));
        assert!(
            text(&output.stdout).contains("render/view/shade")
                && text(&output.stderr).contains("noise")
        );
    }
}

#[test]
fn the_blocks_that_were_shaded_are_counted_and_drawn() {
    let desk = Desk::new();
    let shares = |flags: &str| {
        let line = format!("profile {SMALL} --frames 3 --warm-up 2 --qp 40 --format json {flags}");
        let profile: Value = serde_json::from_slice(&desk.run(&line).stdout).unwrap();
        ["skipped", "thinned", "full"].map(|kind| profile["blocks"][kind].as_f64().unwrap())
    };
    assert_eq!(shares("--reuse off"), [0.0, 0.0, 1.0]);
    assert!(shares("--blocks blocks.png").iter().all(|share| *share > 0.0));
    assert!(image::open(desk.path("blocks.png")).is_ok());
}
