//! What the encoder chooses, as ffmpeg reads it from the stream.

use glam::Vec2;

use super::clips::{self, Shot};
use super::ffmpeg;
use super::rig::{Rig, luma_psnr, settings};
use crate::codec::{EncodedFrame, EncoderSettings, MotionSource, Profile, Rate};
use crate::coupling::MotionField;

/// Each macroblock's vector along `axis`, in quarter pixels. ffmpeg decodes `frame` after a flat
/// key frame and after one of ramps that rise by four a pixel; the vector is in the difference.
fn vectors_in_stream(frame: &EncodedFrame, size: [u32; 2], axis: usize) -> Vec<i32> {
    let decode_after = |slope: f32| {
        let grey =
            |at: Vec2| ((112.0 + slope * (at[axis] % 16.0 - 8.0)) * 255.0 / 219.0).round() as u8;
        let key = Rig::new(&settings(size, Rate::Qp(0)))
            .encode(&clips::shot(size, |at| ([grey(at); 4], 0)));
        let both = ffmpeg::decode(&[&key.packet.data[..], &frame.packet.data].concat(), ".h264");
        both[both.len() / 2..].to_vec()
    };
    let (flat, ramps) = (decode_after(0.0), decode_after(4.0));
    let centres = (8..size[1])
        .step_by(16)
        .flat_map(|y| (8..size[0]).step_by(16).map(move |x| y * size[0] + x));
    centres.map(|at| i32::from(ramps[at as usize]) - i32::from(flat[at as usize])).collect()
}

#[test]
fn a_pan_is_coded_with_its_analytic_vector() {
    let size = [192, 128];
    for motion in [MotionSource::Renderer, MotionSource::Search] {
        let shots = (0..2).map(|frame| clips::pan(size, Vec2::new(2.75, -1.5), frame));
        let frames =
            Rig::new(&EncoderSettings { motion, ..settings(size, Rate::Qp(22)) }).encode_all(shots);
        for (axis, analytic) in [(0, 11), (1, -6)] {
            let vectors = vectors_in_stream(&frames[1], size, axis);
            let exact = vectors.iter().filter(|&&vector| vector == analytic).count();
            assert!(exact * 10 >= vectors.len() * 9, "{motion:?}: {vectors:?}");
        }
    }
}

#[test]
fn a_fast_pan_needs_the_renderer_or_the_search() {
    let size = [320, 128];
    let bytes = |motion, is_told: bool| {
        let shots = (0..2).map(|frame| clips::pan(size, Vec2::new(-45.25, 9.5), frame));
        let shots = shots.map(|shot| Shot {
            motion: if is_told { shot.motion } else { vec![0; shot.pixels.len()] },
            ..shot
        });
        let frames =
            Rig::new(&EncoderSettings { motion, ..settings(size, Rate::Qp(28)) }).encode_all(shots);
        frames[1].packet.data.len()
    };
    let (told, searched) =
        (bytes(MotionSource::Renderer, true), bytes(MotionSource::Search, false));
    assert!(told * 2 < bytes(MotionSource::Renderer, false));
    assert!(searched < told * 11 / 10, "{searched} against {told}");
    assert_eq!(searched, bytes(MotionSource::Search, true));
}

#[test]
fn partitions_follow_the_motion_and_disoccluded_surfaces_are_intra() {
    let size = [256, 64];
    // From the left: motion that alternates by rows, by columns and by squares; then new wall.
    let shot = |frame: u32| {
        clips::shot(size, |at| {
            let cell = (at / 8.0).as_uvec2();
            let Some(parity) = [cell.y, cell.x, cell.x + cell.y].get(cell.x as usize / 8).copied()
            else {
                return (clips::wall(at, 20 * frame), MotionField::pack(Vec2::ZERO, true));
            };
            let offset = Vec2::splat(if parity % 2 == 0 { 3.0 } else { -2.0 });
            (clips::wall(at + offset * frame as f32, 0), MotionField::pack(offset, false))
        })
    };
    let frames = Rig::new(&settings(size, Rate::Qp(20))).encode_all([shot(0), shot(1)]);
    let kinds = ffmpeg::last_frame_map(&frames, "mb_type", 3, 4);
    for (zone, wanted) in [&[">-"][..], &[">|"], &[">+"], &["i", "I"]].into_iter().enumerate() {
        let cells = kinds.chunks(4).skip(zone).step_by(4).flatten();
        // Three in four, of those that have the choice. Six in the patch of new wall cannot wait
        // for their neighbours, and stay inter.
        let least = if zone == 3 { 8 } else { 12 };
        assert!(cells.filter(|kind| wanted.contains(&kind.as_str())).count() >= least, "{kinds:?}");
    }
}

#[test]
fn noise_at_the_finest_quantiser_is_sent_raw() {
    let size = [64, 32];
    let noise = clips::shot(size, |at| (clips::hash(at.x as u32, at.y as u32, 0).to_le_bytes(), 0));
    let frames = Rig::new(&settings(size, Rate::Qp(0))).encode_all([noise]);
    assert_eq!(ffmpeg::last_frame_map(&frames, "mb_type", 3, 2), ["P"; 8]);
    assert_eq!(frames[0].recon, frames[0].source);
}

#[test]
fn offsets_set_each_quantiser_only_when_adaptive() {
    let size = [64, 32];
    let offsets = [-30, -6, 0, 3, 12, -1, 9, 5];
    for (adaptive, wanted) in [(true, [0, 14, 20, 23, 32, 19, 29, 25]), (false, [20; 8])] {
        let mut rig = Rig::new(&EncoderSettings { adaptive, ..settings(size, Rate::Qp(20)) });
        let frames =
            rig.encode_all([Shot { offsets: offsets.to_vec(), ..clips::pan(size, Vec2::ZERO, 0) }]);
        assert_eq!(rig.gpu.download_texture::<i32>(&rig.inputs.quantiser.qp).unwrap(), wanted);
        assert_eq!(ffmpeg::last_frame_map(&frames, "qp", 2, 2), wanted.map(|qp| qp.to_string()));
    }
}

#[test]
fn a_still_picture_settles_and_sharpens_when_the_qp_drops() {
    let size = [320, 176];
    let still = clips::pan(size, Vec2::ZERO, 0);
    let mut rig = Rig::new(&settings(size, Rate::Qp(38)));
    let mut frames = rig.encode_all(vec![still.clone(); 4]);
    rig.encoder.set_rate(Rate::Qp(18)).unwrap();
    frames.extend(rig.encode_all(vec![still.clone(); 6]));
    ffmpeg::assert_decodes_exactly(&frames, size);

    let fresh = Rig::new(&settings(size, Rate::Qp(18))).encode(&still);
    let bytes = |frame: &EncodedFrame| frame.packet.data.len();
    assert!(bytes(&frames[3]) * 100 < bytes(&frames[0]), "{} bytes", bytes(&frames[3]));
    assert!(bytes(&frames[9]) * 100 < bytes(&fresh), "{} bytes", bytes(&frames[9]));
    let (sharpened, wanted) = (luma_psnr(&frames[4]), luma_psnr(&fresh));
    assert!(sharpened > wanted - 0.5, "{sharpened} dB against {wanted}");
}

#[test]
fn high_profile_beats_baseline() {
    let size = [192, 128];
    let [high, baseline] = [Profile::High, Profile::Baseline].map(|profile| {
        let mut rig = Rig::new(&EncoderSettings { profile, ..settings(size, Rate::Qp(28)) });
        let frames = rig.encode_all((0..4).map(|frame| clips::zoom_and_disc(size, frame)));
        (super::rig::stream_of(&frames).len(), luma_psnr(&frames[3]))
    });
    assert!(high.0 < baseline.0 * 95 / 100 && high.1 > baseline.1 - 0.1, "{high:?} {baseline:?}");
}

#[test]
fn a_surface_that_comes_back_is_taken_from_an_older_frame() {
    let (size, speed) = ([192, 128], Vec2::new(2.0, -1.0));
    for (profile, hidden) in
        [(Profile::High, 1), (Profile::Baseline, 1), (Profile::High, 2), (Profile::Baseline, 2)]
    {
        let shots = (0..hidden + 2).map(|frame| match (1..=hidden).contains(&frame) {
            true => clips::shot(size, |_| ([30; 4], 0)),
            false => clips::pan(size, speed, frame),
        });
        let frames = Rig::new(&EncoderSettings { profile, ..settings(size, Rate::Qp(26)) })
            .encode_all(shots);
        ffmpeg::assert_decodes_exactly(&frames, size);
        let [first, again] = [0, frames.len() - 1].map(|frame| frames[frame].packet.data.len());
        assert!(again * 3 < first, "{again} bytes against {first}");
    }
}
