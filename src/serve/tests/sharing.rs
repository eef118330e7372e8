//! How the device is shared out: turns, sizes and the clock.

use std::time::{Duration, Instant};

use glam::Vec3;
use proptest::prelude::*;

use crate::scene::{Material, Mesh, SceneBuilder};
use crate::serve::devices::clock::Clock;
use crate::serve::devices::fairness::DeficitCounter;
use crate::serve::devices::resolution::{BUDGET_AT_REST, Scaler, fit};

const FRAME_TIME: Duration = Duration::from_millis(33);
const FULL: [u32; 2] = [1920, 1080];

/// How many frames each viewer gets, when they cost these milliseconds.
fn turns(costs: &[u64], rounds: u64) -> Vec<u64> {
    let mut counters = vec![DeficitCounter::default(); costs.len()];
    let mut turns = vec![0; costs.len()];
    for _ in 0..rounds {
        let allowance = DeficitCounter::allowance(counters.iter().copied(), FRAME_TIME);
        for (viewer, counter) in counters.iter_mut().enumerate() {
            counter.credit(allowance);
            if counter.may_render() {
                counter.charge(Duration::from_millis(costs[viewer]));
                turns[viewer] += 1;
            }
        }
    }
    turns
}

/// The sizes of 100 frames on a device that takes `full_cost` for one at the full size.
fn sizes(scaler: &mut Scaler, full_cost: Duration) -> Vec<[u32; 2]> {
    let mut sizes = Vec::new();
    for _ in 0..100 {
        let size = scaler.size_in_motion(FULL);
        let share = f64::from(size[0] * size[1]) / f64::from(FULL[0] * FULL[1]);
        scaler.note(FULL, full_cost.mul_f64(0.05 + 0.95 * share), FRAME_TIME);
        sizes.push(size);
    }
    sizes
}

proptest! {
    #![proptest_config(super::seeded(300))]

    #[test]
    fn a_busy_device_gives_equal_time(costs in prop::collection::vec(33..600u64, 2..8)) {
        let times: Vec<_> = turns(&costs, 500).iter().zip(&costs).map(|(n, cost)| n * cost).collect();
        prop_assert!(times.iter().max().unwrap() - times.iter().min().unwrap() <= 1200, "{times:?}");
    }

    #[test]
    fn any_size_is_made_codable(wanted in [1..=16_384u32, 1..=16_384], limit in [16..=8192u32, 16..=4096]) {
        let size = fit(wanted, limit);
        prop_assert!(size.iter().all(|side| side % 2 == 0 && (16..=4096).contains(side)));
        prop_assert!(size[0] * size[1] <= limit[0] * limit[1]);
    }

    #[test]
    fn the_size_comes_to_rest_where_the_frame_rate_holds(cost in 1..250u64, starts_small: bool) {
        let sizes = sizes(&mut Scaler::new(starts_small), Duration::from_millis(cost));
        let last @ [width, height] = sizes[99];
        prop_assert!(sizes[50..].iter().all(|size| *size == last));
        let share = f64::from(width * height) / f64::from(FULL[0] * FULL[1]);
        prop_assert!(cost as f64 * (0.05 + 0.95 * share) <= 40.0);
        prop_assert!(cost > 20 || last == FULL);
    }
}

#[test]
fn with_time_to_spare_everyone_is_in_every_round() {
    assert_eq!(turns(&[2, 20, 5], 100), [100; 3]);
}

#[test]
fn a_slow_device_gets_the_least_size_in_motion_and_more_at_rest() {
    let mut scaler = Scaler::new(false);
    assert_eq!(sizes(&mut scaler, Duration::from_millis(1200))[99], [320, 180]);
    // Frames take 92 ms there, which in proportion makes 0.4 s here and 0.8 s one step up.
    assert_eq!(scaler.size_at_rest(FULL, BUDGET_AT_REST), [672, 378]);
}

#[test]
fn an_animation_that_has_ended_starts_again() {
    let mut builder = SceneBuilder::default();
    let material = builder.material(Material::default());
    let path = [(0.0, Vec3::ZERO), (2.0, Vec3::X)];
    builder.moving_mesh(Mesh::cuboid(Vec3::ZERO, Vec3::ONE), material, &path);
    let (scene, mut clock, start) =
        (builder.build_unstaged().unwrap(), Clock::default(), Instant::now());
    let seconds =
        [0, 1, 2, 3, 4].map(|at| clock.tick(&scene, start + Duration::from_secs(at), None));
    assert_eq!(seconds, [0.0, 1.0, 2.0, 0.0, 1.0]);
}
