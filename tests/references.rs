//! The reference scenes and the small cases against Mitsuba's pictures of them.

use std::path::{Path, PathBuf};
use std::process::Command;

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared")
        .join(path)
        .canonicalize()
        .expect("../shared is needed")
}

fn render(scene: &Path, output: &Path, flags: &[&str]) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lightwire"));
    let outcome =
        command.arg("render").arg(scene).arg("-o").arg(output).args(flags).output().unwrap();
    assert!(outcome.status.success(), "{}", String::from_utf8_lossy(&outcome.stderr));
}

/// PSNR and energy.
fn score(render: &Path, name: &str) -> (f64, f64) {
    let python = Path::new(env!("CARGO_MANIFEST_DIR")).join(".tools/venv/bin/python");
    let outcome = Command::new(python)
        .arg(shared("tools/score.py"))
        .args([
            render,
            &shared(&format!("references/{name}.exr")),
            &shared(&format!("scenes/{}.toml", name.trim_end_matches("-1s"))),
        ])
        .output()
        .expect("./dev installs Python");
    assert!(outcome.status.success(), "{}", String::from_utf8_lossy(&outcome.stderr));
    let words: Vec<_> = str::from_utf8(&outcome.stdout).unwrap().split_whitespace().collect();
    (words[0].parse().unwrap(), words[3].parse().unwrap())
}

/// The scene with its camera's first leg run backwards in four seconds, to end at the reference's pose.
fn arriving(scene: &Path) -> String {
    let text = std::fs::read_to_string(scene)
        .unwrap()
        .replace("\"../", &format!("\"{}/", shared("").display()));
    let mut file: toml::Table = text.parse().unwrap();
    let keys = file["camera"]["keys"].as_array_mut().unwrap();
    keys.truncate(2);
    keys.reverse();
    keys[0]["time"] = 0.0.into();
    keys[1]["time"] = 4.0.into();
    file.to_string()
}

fn check(name: &str, size: &str, bar: f64) {
    let folder = tempfile::tempdir().unwrap();
    let [still, video, film] =
        ["still.exr", "video.mp4", "film.toml"].map(|file| folder.path().join(file));
    let scene = shared(&format!("scenes/{name}.toml"));
    render(&scene, &still, &["--size", size]);
    let (decibels, energy) = score(&still, name);
    assert!(decibels >= bar && (0.95..=1.05).contains(&energy), "{decibels} dB, energy {energy}");

    std::fs::write(&film, arriving(&scene)).unwrap();
    render(
        &film,
        &video,
        &["--size", size, "--qp", "22", "--tone-map", "clip", "--start", "3.5", "--frames", "16"],
    );
    let (decibels, _) = score(&video, name);
    assert!(decibels >= bar - 2.0, "{decibels} dB at QP 22");
}

#[test]
#[ignore = "reads ../shared"]
fn cornell() {
    check("cornell", "512x512", 31.0);
}

#[test]
#[ignore = "reads ../shared"]
fn sponza() {
    check("sponza", "640x360", 30.0);
}

#[test]
#[ignore = "reads ../shared"]
fn sibenik() {
    check("sibenik", "640x360", 31.0);
}

#[test]
#[ignore = "reads ../shared"]
fn conference() {
    check("conference", "640x360", 31.0);
}

#[test]
#[ignore = "reads ../shared"]
fn showroom_and_glassware() {
    let folder = tempfile::tempdir().unwrap();
    let still = folder.path().join("still.exr");
    for (name, bar) in [("showroom", 30.0), ("glassware", 27.0)] {
        render(
            &shared(&format!("scenes/{name}.toml")),
            &still,
            &["--size", "640x360", "--start", "1"],
        );
        let (decibels, energy) = score(&still, &format!("{name}-1s"));
        assert!(
            decibels >= bar && (0.95..=1.05).contains(&energy),
            "{name}: {decibels} dB, energy {energy}"
        );
    }
}

fn assert_cases_are_right(cases: &str) {
    let python = Path::new(env!("CARGO_MANIFEST_DIR")).join(".tools/venv/bin/python");
    let outcome = Command::new(python)
        .arg("-B")
        .arg(shared("cases/check.py"))
        .arg(env!("CARGO_BIN_EXE_lightwire"))
        .args(cases.split(' '))
        .output()
        .expect("./dev installs Python");
    let report = String::from_utf8_lossy(&outcome.stdout);
    let right = report.lines().filter(|line| line.starts_with("right")).count();
    assert_eq!(right, cases.split(' ').count(), "{report}");
}

#[test]
#[ignore = "reads ../shared"]
fn buildings_get_the_right_light() {
    assert_cases_are_right(
        "room-on-large-ground chair-on-vast-ground sky-window lamp-in-bulb stale-light \
         contact-shadow own-camera sky-dome-framing",
    );
}

#[test]
#[ignore = "reads ../shared"]
fn surfaces_look_right() {
    assert_cases_are_right(
        "flat-chrome tinted-glass blend-behind-blend glass-shadow mask-vanishes-far \
         coplanar-decal material-variant colour-0-255 empty-material-name",
    );
}

#[test]
#[ignore = "reads ../shared"]
fn shadows_are_right() {
    assert_cases_are_right("railing-under-lamp hdr-sun brass-in-sun");
}
