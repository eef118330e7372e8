//! The frames that spectators share.

use std::time::{Duration, Instant};

use proptest::prelude::*;

use crate::Packet;
use crate::codec::FrameRate;
use crate::codec::mp4::Packager;
use crate::serve::state::backlog::{Backlog, SharedFrame};

const KEY_INTERVAL: u8 = 7;
/// So that a spectator may cross a key frame three frames behind.
const FRAME_TIME: Duration = Duration::from_millis(200);
/// The parameter sets of a Baseline stream of 16x16 pixels.
const SETS: [u8; 18] =
    [0, 0, 0, 1, 0x67, 66, 0xc0, 10, 0xda, 0x79, 0, 0, 0, 1, 0x68, 0xce, 0x38, 0x80];

/// Its last byte is its number, plus one.
fn packet(number: u8) -> Packet {
    let is_key = number.is_multiple_of(KEY_INTERVAL);
    let slice = [0, 0, 0, 1, if is_key { 0x65 } else { 0x41 }, number + 1];
    Packet { data: [&SETS[..], &slice].concat(), is_key, qp: 26, frame: number.into() }
}

proptest! {
    #![proptest_config(super::seeded(200))]

    #[test]
    fn a_spectator_of_any_pace_can_decode_all_that_it_reads(pauses in prop::collection::vec(0..20u8, 1..12)) {
        let (mut packager, mut backlog) = (Packager::new(FrameRate::DEFAULT), Backlog::default());
        let (mut pushed, mut next, mut last) = (0, None, None::<u8>);
        let start = Instant::now();
        for pause in pauses {
            for number in pushed..pushed + pause {
                let (packet, made) = (packet(number), start + FRAME_TIME * number.into());
                let sample = packager.sample(&packet).unwrap();
                backlog.push(SharedFrame { packet, sample, stream: Default::default(), revision: 0, made });
            }
            pushed += pause;
            let Some(frame) = backlog.read(&mut next) else {
                prop_assert_eq!(last.map_or(0, |last| last + 1), pushed);
                continue;
            };
            let number = frame.sample.data.last().unwrap() - 1;
            let (follows, behind) = (last.is_some_and(|last| number == last + 1), pushed - number);
            prop_assert!(behind <= KEY_INTERVAL && last.is_none_or(|last| number > last));
            prop_assert!(follows || frame.sample.is_key && last.is_none_or(|last| pushed - last > 4));
            last = Some(number);
        }
    }
}
