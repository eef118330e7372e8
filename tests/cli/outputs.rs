//! What `render` writes.

use std::io::Read;
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Desk, FRAME, SMALL, psnr, text};

#[test]
fn ffmpeg_decodes_exactly_the_reconstruction() {
    let desk = Desk::new();
    for (size, flags) in [
        ("16x16", "--qp 0"),
        ("322x182", "--qp 10 --aq on"),
        ("64x48", "--qp 28 --profile baseline"),
        ("1920x1080", "--qp 40"),
        ("64x48", "--qp 51"),
        ("64x48", "--bitrate 100k"),
    ] {
        desk.run(&format!("render scene.toml --anchors 256 --size {size} {flags} --frames 2 -o a.mp4 --recon a.y4m"));
        let decoded = desk.decode("a.mp4");
        assert!(!decoded.is_empty() && decoded == desk.decode("a.y4m"), "{size} {flags}");
    }
}

#[test]
fn the_same_command_gives_the_same_bytes_and_the_same_source_by_every_route() {
    let desk = Desk::new();
    let film = format!("render {SMALL} --frames 5");
    desk.run(&format!("{film} -o a.h264 --source a.y4m"));
    desk.run(&format!("{film} -o b.h264"));
    assert!(desk.read("a.h264") == desk.read("b.h264"));
    assert!(desk.run(&format!("{film} -o -")).stdout == desk.read("a.y4m"));
    assert_eq!(desk.decode("a.y4m").len(), 5 * FRAME);
}

#[test]
fn statistics_describe_each_frame() {
    let desk = Desk::new();
    let messages = text(
        &desk.run(&format!("render {SMALL} --frames 3 --qp 30 -o a.h264 --stats a.jsonl")).stderr,
    );
    assert!(
        messages.contains("adapter: ")
            && messages.contains("encoder: ")
            && !messages.contains("error"),
        "{messages}"
    );
    let frames: Vec<Value> = text(&desk.read("a.jsonl"))
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let column = |key: &str| frames.iter().map(|frame| frame[key].clone()).collect::<Vec<_>>();
    assert_eq!(column("frame"), [0, 1, 2]);
    assert_eq!(column("type"), ["I", "P", "P"]);
    assert_eq!(column("qp"), [30; 3]);
    assert_eq!(
        column("bytes").iter().filter_map(Value::as_u64).sum::<u64>(),
        desk.read("a.h264").len() as u64
    );
    for key in ["/mean_threshold", "/mean_cut", "/shadow_rays", "/ms/lightcuts", "/ms/encode"] {
        assert!(frames[0].pointer(key).and_then(Value::as_f64).unwrap() > 0.0, "{key}");
    }
}

#[test]
fn a_png_is_the_exr_tone_mapped() {
    let desk = Desk::new();
    for name in ["a.png", "a.exr"] {
        desk.run(&format!(
            "render scene.toml --anchors 256 --size 33x21 --tone-map clip -o {name}"
        ));
    }
    let linear = image::open(desk.path("a.exr")).unwrap().into_rgb32f();
    let code =
        |light: &f32| (255.0 * (1.055 * light.min(1.0).powf(1.0 / 2.4) - 0.055)).round() as u8;
    let expected: Vec<u8> = linear.iter().map(code).collect();
    assert!(psnr(&image::open(desk.path("a.png")).unwrap().into_rgb8(), &expected) > 50.0);
}

#[test]
fn every_map_and_threshold_gives_its_own_picture() {
    let desk = Desk::new();
    let maps =
        ["thresholds", "cut", "motion", "error", "qp", "reuse"].map(|map| format!("--show {map}"));
    let thresholds = ["paper", "paper-quantised", "8%"]
        .map(|model| format!("--show thresholds --threshold {model}"));
    let mut seen = Vec::new();
    for flags in maps.iter().chain(&thresholds) {
        let video = desk
            .run(&format!("render scene.toml --anchors 256 --size 32x64 --frames 2 {flags} -o -"))
            .stdout;
        assert!(!seen.contains(&video), "{flags}");
        seen.push(video);
    }
}

#[test]
fn segments_join_without_coding_again_and_without_a_seam() {
    let desk = Desk::new();
    let film = format!("render {SMALL} --fps 10 --qp 16");
    desk.run(&format!("{film} --frames 8 -o whole.mp4"));
    desk.run(&format!("{film} --frames 4 -o 0.mp4"));
    desk.run(&format!("{film} --frames 4 --start 0.4 -o 1.mp4"));
    desk.write("list", "file 0.mp4\nfile 1.mp4\n");
    desk.ffmpeg("-f concat -i list -c copy joined.mp4");
    let (joined, whole) = (desk.decode("joined.mp4"), desk.decode("whole.mp4"));
    assert_eq!(joined.len(), 8 * FRAME);
    for (frame, (joined, whole)) in joined.chunks(FRAME).zip(whole.chunks(FRAME)).enumerate() {
        assert!(psnr(joined, whole) > 42.0, "frame {frame}: {}", psnr(joined, whole));
    }
}

#[test]
fn a_reader_may_close_the_pipe() {
    let desk = Desk::new();
    let mut child = desk
        .command(&format!("render {SMALL} --frames 100000 -o -"))
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; FRAME]).unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn doctor_names_the_adapter_and_completions_name_the_flags() {
    let desk = Desk::new();
    assert!(text(&desk.run("doctor").stdout).starts_with("adapter:"));
    assert!(text(&desk.run("completions bash").stdout).contains("--threshold"));
}
