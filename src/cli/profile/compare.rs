//! Sets two profiles side by side, and tells changes from noise.

use super::report::{Report, Timing};

/// A difference counts once it is this many standard errors.
const SIGNIFICANT: f64 = 3.0;
/// Runs differ in ways that the frames of one run do not show, such as clock speed and layout in memory.
const NOISE_BETWEEN_RUNS: f64 = 0.01;
/// A kernel below this share of the frame cannot fail a comparison.
const NEGLIGIBLE_SHARE: f64 = 0.02;

pub(super) struct Change<'a> {
    pub name: &'a str,
    old: Timing,
    new: Timing,
    matters: bool,
}

impl Change<'_> {
    fn noise(&self) -> f64 {
        SIGNIFICANT
            * self.old.noise.hypot(self.new.noise).hypot(NOISE_BETWEEN_RUNS * self.old.median)
    }

    fn difference(&self) -> f64 {
        self.new.median - self.old.median
    }

    pub fn is_regression(&self, percent: f64) -> bool {
        self.matters
            && self.difference() > self.noise()
            && 100.0 * self.difference() > percent * self.old.median
    }
}

/// The frame, then each kernel of either profile. A kernel counts as zero where it is absent.
pub(super) fn changes<'a>(old: &'a Report, new: &'a Report) -> Vec<Change<'a>> {
    let timing = |report: &Report, name: &str| {
        report.kernels.iter().find(|kernel| kernel.name == name).map(|kernel| kernel.ms)
    };
    let gone = old.kernels.iter().filter(|kernel| timing(new, &kernel.name).is_none());
    let kernels = new.kernels.iter().chain(gone).map(|kernel| {
        let (before, after) =
            (timing(old, &kernel.name), timing(new, &kernel.name).unwrap_or_default());
        // A new kernel may only be an old one renamed. The frame's total judges that.
        let matters =
            before.is_some() && after.median > NEGLIGIBLE_SHARE * new.total("device").median;
        Change { name: &kernel.name, old: before.unwrap_or_default(), new: after, matters }
    });
    let frame =
        Change { name: "frame", old: old.total("frame"), new: new.total("frame"), matters: true };
    [frame].into_iter().chain(kernels).collect()
}

pub(super) fn render(old: &Report, new: &Report, changes: &[Change]) -> String {
    let mut lines = Vec::new();
    for (before, after) in [(&old.description, &new.description), (&old.adapter, &new.adapter)] {
        if before != after {
            lines.push(format!("warning: the old profile is of {before}, and this one of {after}"));
        }
    }
    lines.push(format!(
        "{:<29}{:>9}{:>9}{:>9}{:>9}",
        "median per frame", "old ms", "new ms", "change", "noise"
    ));
    for change in changes {
        let verdict = match change.difference() {
            difference if difference.abs() <= change.noise() => "",
            0.0.. => "  slower",
            _ => "  faster",
        };
        let (name, old, new) = (change.name, change.old.median, change.new.median);
        lines.push(format!(
            "{name:<29}{old:>9.2}{new:>9.2}{:>+9.2}{:>9.2}{verdict}",
            change.difference(),
            change.noise()
        ));
    }
    lines.join("\n") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    fn change(old: [f64; 5], new: [f64; 5]) -> Change<'static> {
        Change { name: "kernel", old: Timing::of(old), new: Timing::of(new), matters: true }
    }

    #[test]
    fn a_regression_exceeds_both_the_limit_and_the_noise() {
        let steady = change([10.0, 10.1, 9.9, 10.0, 10.0], [12.0, 12.1, 11.9, 12.0, 12.0]);
        assert!(steady.is_regression(10.0));
        assert!(!steady.is_regression(25.0));
        assert!(
            !change([10.0, 14.0, 6.0, 8.0, 12.0], [12.0, 16.0, 8.0, 10.0, 14.0])
                .is_regression(10.0)
        );
        assert!(!change([12.0; 5], [10.0; 5]).is_regression(0.0));
    }
}
