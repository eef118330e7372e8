//! From a size target to the file that meets it.

use super::SizeTarget;
use super::plan::{FilePlan, Planner};
use super::resample::Resamplers;
use crate::btf::compressed::GROUP_HEADER_BYTES;
use crate::btf::dataset::BtfLayout;
use crate::btf::error::check_range;
use crate::btf::{BtfError, CompressedBtf};

/// Each trial makes a file, to see how far the plan's estimate was off.
const MOST_TRIALS: usize = 8;
/// A file that takes this share of its budget ends the trials. The rest would buy under 1% of error.
const FULL_ENOUGH: f64 = 0.98;
/// Deflate's longest header, for data that it stores as it is.
const DEFLATE_HEADER_BYTES: usize = 5;

/// Refuses a target that cannot be met, before any time is spent on it.
pub(super) fn check_target(
    target: SizeTarget,
    layout: &BtfLayout,
    resamplers: &Resamplers,
) -> Result<(), BtfError> {
    let ratio = match target {
        SizeTarget::Quality(quality) => return check_range("the quality", quality, 0.0..=1.0),
        SizeTarget::Ratio(ratio) => ratio,
    };
    check_range("the ratio", ratio, 1.0..=1e9)?;
    let coarsest = resamplers.0.iter().filter_map(|all| all.last());
    let grids = coarsest.map(|by| DEFLATE_HEADER_BYTES + 4 * by.grid().iter().product::<usize>());
    let bytes = layout.header_bytes() + GROUP_HEADER_BYTES + grids.sum::<usize>();
    let highest = layout.raw_bytes() as f64 / bytes as f64;
    if f64::from(ratio) > highest {
        return Err(BtfError::Setting(format!(
            "this BTF reaches a ratio of {highest:.1}:1 at most, not {ratio}:1"
        )));
    }
    Ok(())
}

/// `make` turns a plan into its file.
pub(super) fn meet(
    target: SizeTarget,
    layout: &BtfLayout,
    planner: &Planner,
    make: impl Fn(&FilePlan) -> CompressedBtf,
) -> CompressedBtf {
    let header = layout.header_bytes() as f64;
    let budget = match target {
        SizeTarget::Quality(1.0) => return make(&planner.finest()),
        SizeTarget::Quality(quality) => {
            // Here the slopes of the two weighted logarithms cancel.
            let quality = f64::from(quality);
            return make(&planner.first(|plan| {
                quality * plan.price() * (header + plan.bytes) >= (1.0 - quality) * plan.error
            }));
        }
        SizeTarget::Ratio(ratio) => layout.raw_bytes() as f64 / f64::from(ratio) - header,
    };

    // The estimates that were found to fit and not to fit close in on the best one.
    let (mut fits, mut overflows, mut aim) = (0.0, f64::INFINITY, budget);
    let mut best = None;
    for _ in 0..MOST_TRIALS {
        let plan = planner.first(|plan| plan.bytes <= aim);
        let file = make(&plan);
        let filled = (file.file_size() as f64 - header) / budget;
        if filled <= 1.0 {
            (fits, best) = (aim, Some(file));
            // No plan is as large as the aim once every node has its eight bits.
            if filled >= FULL_ENOUGH || plan.bytes < 0.5 * aim {
                break;
            }
        } else {
            overflows = aim;
        }
        let guess = aim * (1.0 + FULL_ENOUGH) / 2.0 / filled;
        aim = if (fits..overflows).contains(&guess) { guess } else { (fits + overflows) / 2.0 };
    }
    best.unwrap_or_else(|| make(&planner.coarsest()))
}
