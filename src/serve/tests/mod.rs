//! The server's parts, without a network. `tests/serve` and `tests/browser` try the whole.

mod access;
mod broadcast;
mod collision;
mod engine;
mod fuzz;
mod link;
mod schedule;
mod sharing;
mod timing;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() }
}
