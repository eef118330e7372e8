//! Viewers' turns on a simulated device, in simulated time.

use std::time::{Duration, Instant};

use proptest::prelude::*;

use crate::serve::devices::placement::{Device, Neighbours, Request};
use crate::serve::devices::schedule::{Decision, Schedule};

const TICK: Duration = Duration::from_micros(100);
const SPAN_MS: u32 = 2000;

fn ms(count: u32) -> Duration {
    Duration::from_millis(count.into())
}

#[derive(Clone, Copy)]
enum Step {
    Waiting,
    Recording,
    OnDevice,
    Coding,
}

#[derive(Default)]
struct Outcome {
    frames: Vec<u32>,
    busy: Duration,
    /// The longest that a recorded frame waited for the device, once the costs were known.
    longest_queue: Duration,
}

/// Each viewer's frames take its `costs` on the device, and `host` to record and again to code.
fn simulate(costs: &[u32], host: u32, frame_time: u32) -> Outcome {
    let start = Instant::now();
    let mut schedule = Schedule::new(ms(frame_time), start);
    let mut outcome = Outcome { frames: vec![0; costs.len()], ..Outcome::default() };
    let (mut steps, mut free_at) = (vec![(Step::Coding, start); costs.len()], start);
    (0..costs.len() as u64).for_each(|id| schedule.join(id, false, start));
    for now in (0..10 * SPAN_MS).map(|tick| start + TICK * tick) {
        for (id, (step, until)) in (0..).zip(&mut steps).filter(|(_, step)| step.1 <= now) {
            (*step, *until) = match step {
                Step::Waiting if schedule.ask(id, now) != Decision::Record => continue,
                Step::Waiting => (Step::Recording, now + ms(host)),
                Step::Recording => {
                    schedule.note_submitted(id, now);
                    if outcome.frames.iter().all(|&frames| frames > 0) {
                        outcome.longest_queue = outcome.longest_queue.max(free_at - now);
                    }
                    outcome.busy += ms(costs[id as usize]);
                    free_at = free_at.max(now) + ms(costs[id as usize]);
                    (Step::OnDevice, free_at)
                }
                Step::OnDevice => {
                    schedule.note_done(id, true, now);
                    outcome.frames[id as usize] += 1;
                    (Step::Coding, now + ms(host))
                }
                Step::Coding => {
                    schedule.enqueue(id, Device::Main);
                    (Step::Waiting, now)
                }
            };
        }
    }
    outcome
}

proptest! {
    #![proptest_config(super::seeded(30))]

    #[test]
    fn the_device_is_kept_busy_without_a_queue(viewers in 3..8usize, cost in 8..30u32, host in 1..6u32) {
        let Outcome { frames, busy, longest_queue } = simulate(&vec![cost; viewers], host, 8);
        prop_assert!(busy > ms(SPAN_MS).mul_f64(0.95), "{busy:?}");
        prop_assert!(longest_queue <= ms(cost) / 2, "{longest_queue:?}");
        prop_assert!(frames.iter().max().unwrap() - frames.iter().min().unwrap() <= 1, "{frames:?}");
    }
}

#[test]
fn with_time_to_spare_all_get_the_frame_rate() {
    assert_eq!(simulate(&[2, 9, 4], 2, 40).frames, [50; 3]);
}

#[test]
fn an_expensive_viewer_gets_fewer_frames() {
    let frames = simulate(&[10, 10, 30], 1, 8).frames;
    assert!(frames[0].abs_diff(frames[1]) <= 2 && frames[0] > 2 * frames[2], "{frames:?}");
}

#[test]
fn only_a_viewer_who_would_hold_up_others_goes_to_the_spare_device() {
    let place = |loads: &[(Device, u32)], device, cost| {
        let loads = loads.iter().map(|&(device, cost)| (device, ms(cost))).collect();
        let request = Request { device, needs_stream: true, cost: ms(cost), starts_slowly: false };
        Neighbours { loads, frame_time: ms(33) }.place(&request)
    };
    assert_eq!(place(&[], None, 5000), Device::Main);
    assert_eq!(place(&[(Device::Main, 2)], None, 60), Device::Main);
    assert_eq!(place(&[(Device::Main, 2)], Some(Device::Main), 200), Device::Spare);
    assert_eq!(place(&[(Device::Main, 150)], Some(Device::Spare), 200), Device::Main);
}
