//! `lightwire render --layered`, as a user runs it.

use std::process::{Command, Output};

use serde_json::Value;

#[path = "support/psnr.rs"]
mod likeness;
use likeness::psnr;

const COURT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/layers/court.toml");
const DIRECT: &str = "--indirect off --shadows off";
const PIXELS: usize = 192 * 128;

fn lightwire(folder: &tempfile::TempDir, arguments: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_lightwire"))
        .current_dir(folder)
        .args(["render", COURT, "--size", "192x128"])
        .args(arguments.split_whitespace())
        .output()
        .unwrap()
}

struct Film {
    video: Vec<u8>,
    source: Vec<u8>,
    recon: Vec<u8>,
    stats: Vec<Value>,
}

fn render(arguments: &str) -> Film {
    let folder = tempfile::tempdir().unwrap();
    let files = "-o v.h264 --source s.y4m --recon r.y4m --stats s.jsonl";
    let output = lightwire(&folder, &format!("{files} {arguments}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let read = |name| std::fs::read(folder.path().join(name)).unwrap();
    let stats = serde_json::Deserializer::from_slice(&read("s.jsonl"))
        .into_iter()
        .map(Result::unwrap)
        .collect();
    Film { video: read("v.h264"), source: read("s.y4m"), recon: read("r.y4m"), stats }
}

impl Film {
    /// Of each frame's luma, from the last frame to the first.
    fn psnrs(&self) -> Vec<f64> {
        let frame = b"FRAME\n".len() + PIXELS * 3 / 2;
        let of_luma = |(a, b): (&[u8], &[u8])| psnr(&a[6..][..PIXELS], &b[6..][..PIXELS]);
        self.source.rchunks_exact(frame).zip(self.recon.rchunks_exact(frame)).map(of_luma).collect()
    }

    fn worst_psnr(&self) -> f64 {
        self.psnrs().into_iter().reduce(f64::min).unwrap()
    }

    fn has_term(&self, term: &str) -> Vec<bool> {
        let has =
            |frame: &Value| frame["layers"]["terms"].as_array().unwrap().contains(&term.into());
        self.stats.iter().map(has).collect()
    }
}

#[test]
fn layers_save_most_bits_of_the_same_pictures() {
    // A layered stream shades every pixel.
    let plain = render(&format!("{DIRECT} --frames 6 --reuse off"));
    let [layered, again] = [(); 2].map(|()| render(&format!("{DIRECT} --frames 6 --layered 65%")));
    assert!(layered.source == plain.source);
    assert!(layered.video == again.video && layered.recon == again.recon);
    assert!(layered.worst_psnr() > plain.worst_psnr());
    assert!(3 * layered.video.len() < plain.video.len());
}

#[test]
fn a_client_with_all_terms_needs_next_to_nothing() {
    let film = render("--indirect off --frames 3 --layered 100%");
    assert!(film.worst_psnr() > 55.0, "{}", film.worst_psnr());
    assert!(film.video.len() < 400, "{}", film.video.len());
}

#[test]
fn the_split_follows_the_view_within_its_budget_and_without_flapping() {
    let film = render(&format!("{DIRECT} --frames 60 --layered 33%"));
    assert!(film.stats.iter().all(|frame| frame["layers"]["work"].as_f64().unwrap() <= 0.33));
    assert!(film.stats[1..].iter().all(|frame| frame["type"] == "P"));
    for (term, is_near_start) in [("d0", true), ("d2", false)] {
        let mut phases = film.has_term(term);
        phases.dedup();
        assert_eq!(phases, [is_near_start, !is_near_start], "{term}");
    }
    let psnrs = film.psnrs();
    assert!(psnrs.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 3.0), "{psnrs:?}");
}

#[test]
fn thresholds_are_those_of_the_plain_stream_with_bounced_light() {
    let options = "--frames 3 --anchors 256 --qp 32";
    let [plain, layered] = ["", "--layered 100%"].map(|more| render(&format!("{options} {more}")));
    let threshold = |film: &Film| film.stats[2]["mean_threshold"].as_f64().unwrap();
    assert!((threshold(&layered) / threshold(&plain) - 1.0).abs() < 0.02);
    assert!(layered.worst_psnr() > plain.worst_psnr());
    assert!(2 * layered.video.len() < plain.video.len());
}

#[test]
fn a_client_that_can_do_nothing_gets_the_plain_stream() {
    let film = render(&format!("{DIRECT} --frames 2 --layered 0%"));
    let is_plain =
        |frame: &Value| frame["layers"]["form"] == "plain" && frame["layers"]["update_bytes"] == 0;
    assert!(film.stats.iter().all(is_plain));
    assert!((film.worst_psnr() - render(&format!("{DIRECT} --frames 2")).worst_psnr()).abs() < 0.2);
}

#[test]
fn wrong_arguments_are_explained() {
    for (arguments, code, words) in [
        ("-o v.h264 --layered 12", 2, "0% to 100%"),
        ("-o v.h264 --layered 101%", 2, "0% to 100%"),
        ("-o v.png --layered 50%", 2, ".mp4 or .h264"),
        ("-o v.h264 --indirect off --layered 50% --base-terms d4", 1, "has 4 lights"),
    ] {
        let output = lightwire(&tempfile::tempdir().unwrap(), arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{message}");
        assert!(message.contains(words), "{message}");
    }
}
