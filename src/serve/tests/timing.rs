//! Rates and rests, on a clock that the test turns.

use std::time::{Duration, Instant};

use crate::Camera;
use crate::serve::state::rate_limiter::RateLimiter;
use crate::serve::viewer::rest::Rest;

#[test]
fn a_client_that_waits_is_held_to_the_rate_and_one_that_does_not_is_refused() {
    let (limiter, start) = (RateLimiter::new("requests", 100), Instant::now());
    let end = (0..1025).fold(start, |now, _| now + limiter.reserve(now).unwrap());
    assert!((9.9..10.1).contains(&(end - start).as_secs_f64()), "{:?}", end - start);
    let later = end + Duration::from_secs(60);
    assert_eq!((0..1000).filter(|_| limiter.reserve(later).is_ok()).count(), 36);
}

#[test]
fn a_patch_ends_a_rest_but_only_many_change_the_size() {
    let (camera, start) = (Camera::new([0.0; 3], [1.0; 3], 50.0), Instant::now());
    let mut rest = Rest::default();
    let mut frame = |tenths: u32, revision| {
        let now = start + Duration::from_millis(100) * tenths;
        rest.note_scene(revision, now);
        let state = [rest.is_large(&camera), rest.is_complete(&camera)];
        rest.note_camera(Some(camera), true, now);
        state
    };
    assert_eq!([frame(0, 0), frame(5, 0), frame(6, 0)], [[false; 2], [false; 2], [true; 2]]);
    assert_eq!([frame(7, 1), frame(8, 1), frame(12, 1)], [[true, false], [true, false], [true; 2]]);
    let large = (20..50).filter(|&tenths| frame(tenths, tenths.into())[0]);
    assert_eq!(large.count(), 20);
    assert_eq!(frame(60, 49), [true; 2]);
}
