//! Which viewing conditions are tried.
//!
//! The paper climbs from the centre of the range with derivatives. The largest difference often
//! lies on the range's edge, so this takes the worst of the grid and halves the step around it.

use super::{Conditions, Evaluator};
use crate::btf::BtfError;

/// The paper's range, in steps of the square root of 10.
pub(super) const RESOLUTIONS: [f32; 5] = [1.0, 3.162_277_7, 10.0, 31.622_776, 100.0];
pub(super) const SPEEDS: [f32; 5] = [10.0, 31.622_776, 100.0, 316.227_75, 1000.0];
/// The fourth and the eighth root of 10.
const FINER_STEPS: [f32; 2] = [1.778_279_4, 1.333_521_4];

/// The most work that [`run`] reports.
pub(super) fn work(conditions: Conditions) -> f64 {
    let grid = RESOLUTIONS.len() as f64 * Evaluator::work(SPEEDS.len());
    match conditions {
        Conditions::One(_) => Evaluator::work(1),
        Conditions::Grid => grid,
        Conditions::Worst => grid + FINER_STEPS.len() as f64 * 3.0 * Evaluator::work(3),
    }
}

/// `centre` and its two neighbours, as far as they lie within `range`.
fn around(centre: f32, step: f32, range: [f32; 5]) -> Vec<f32> {
    let values = [centre / step, centre, centre * step];
    values.into_iter().filter(|value| (range[0]..=range[4]).contains(value)).collect()
}

pub(super) fn run(evaluator: &mut Evaluator, conditions: Conditions) -> Result<(), BtfError> {
    if let Conditions::One(condition) = conditions {
        condition.check()?;
        return evaluator.evaluate(condition.pixels_per_degree, &[condition.degrees_per_second]);
    }
    for resolution in RESOLUTIONS {
        evaluator.evaluate(resolution, &SPEEDS)?;
    }
    let steps = if conditions == Conditions::Worst { &FINER_STEPS[..] } else { &[] };
    for &step in steps {
        let centre = evaluator.worst.as_ref().expect("the grid has been tried").condition;
        for resolution in around(centre.pixels_per_degree, step, RESOLUTIONS) {
            let mut speeds = around(centre.degrees_per_second, step, SPEEDS);
            if resolution == centre.pixels_per_degree {
                speeds.retain(|&speed| speed != centre.degrees_per_second);
            }
            evaluator.evaluate(resolution, &speeds)?;
        }
    }
    Ok(())
}
