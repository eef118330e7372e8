//! A profile as a table.

use super::report::{KernelReport, Report};

fn abbreviated(count: f64) -> String {
    match count {
        1e6.. => format!("{:.1}M", count / 1e6),
        1e3.. => format!("{:.1}k", count / 1e3),
        _ => format!("{count:.0}"),
    }
}

fn row(kernel: &KernelReport, report: &Report) -> String {
    let KernelReport { name, ms, dispatches, unit, .. } = kernel;
    let share = 100.0 * ms.mean / report.total("device").mean.max(1e-9);
    let copies = ms.median / report.copy.ms.median.max(1e-9);
    let work = kernel.work.map(|work| format!("{} {unit}", abbreviated(work))).unwrap_or_default();
    let rate = kernel.millions_per_second.map(|rate| format!("{rate:.2}")).unwrap_or_default();
    let line = format!(
        "{name:<34}{:>9.2}{:>9.2}{share:>6.1}%{copies:>8.1}{dispatches:>11.0}  {work:<20}{rate:>8}",
        ms.median, ms.p95
    );
    line.trim_end().to_owned()
}

pub(super) fn render(report: &Report) -> String {
    let mut lines = vec![
        format!("{}, {} frames", report.description, report.frames),
        format!("adapter: {}", report.adapter),
        format!("encoder: {}", report.encoder),
    ];
    if report.timed_on_host {
        lines.push(
            "Passes were timed on the host, so each includes a submission and a wait.".to_owned(),
        );
    }
    lines.push(format!(
        "\n{:<34}{:>9}{:>9}{:>7}{:>8}{:>11}  {:<20}{:>8}",
        "per frame", "median ms", "p95 ms", "share", "copies", "dispatches", "work", "M/s"
    ));
    lines.extend(report.kernels.iter().map(|kernel| row(kernel, report)));
    lines.push(format!("\nthe limit: one plane copied\n{}\n", row(&report.copy, report)));
    for (name, label) in [
        ("device", "device: all kernels"),
        ("record", "host: recording"),
        ("wait", "host: waiting"),
        ("entropy", "host: entropy coding"),
        ("frame", "whole frame, not overlapped"),
    ] {
        lines.push(format!(
            "{label:<34}{:>9.2}{:>9.2}",
            report.total(name).median,
            report.total(name).p95
        ));
    }
    let counts: Vec<_> =
        report.per_frame.iter().map(|(name, count)| format!("{count:.1} {name}")).collect();
    lines.push(format!("\nper frame: {}", counts.join(", ")));
    let [skipped, thinned, full] =
        ["skipped", "thinned", "full"].map(|it| 100.0 * report.blocks[it]);
    lines.push(format!(
        "blocks: {skipped:.0}% skipped, {thinned:.0}% thinned, {full:.0}% fully shaded"
    ));
    lines.push(format!("device memory: {:.0} MB", report.device_megabytes));
    lines.push(format!("first frame after {:.1} s\n", report.first_frame_seconds));
    lines.join("\n")
}
