//! Renders files as people have them, and judges the pictures.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use image::RgbImage;
use rayon::prelude::*;
use tempfile::TempDir;

#[path = "support/psnr.rs"]
mod likeness;
use likeness::psnr;

fn render(scene: &Path, size: &str) -> RgbImage {
    let folder = TempDir::new().unwrap();
    let picture = folder.path().join("picture.png");
    // Not at time zero, so that animation is compared too.
    let output = Command::new(env!("CARGO_BIN_EXE_lightwire"))
        .args([OsStr::new("render"), scene.as_os_str(), OsStr::new("-o"), picture.as_os_str()])
        .args(["--size", size, "--start", "0.4"])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    image::open(picture).unwrap().into_rgb8()
}

fn share(picture: &RgbImage, test: impl Fn([u8; 3]) -> bool) -> f64 {
    picture.pixels().filter(|pixel| test(pixel.0)).count() as f64 / picture.pixels().len() as f64
}

/// Something stands out from the background, and most of it is neither black nor burnt out.
fn assert_shows_a_subject(picture: &RgbImage, file: &Path) {
    let background = picture[(0, 0)].0;
    let stands_out = |pixel: [u8; 3]| (0..3).any(|i| pixel[i].abs_diff(background[i]) > 4);
    let is_exposed =
        |pixel: [u8; 3]| pixel.iter().any(|&v| v > 24) && pixel.iter().any(|&v| v < 250);
    let subject = share(picture, stands_out);
    let exposed = share(picture, |pixel| stands_out(pixel) && is_exposed(pixel)) / subject;
    assert!(subject > 0.02 && exposed > 0.7, "{}: {subject:.2}, {exposed:.2}", file.display());
}

fn data(path: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(path);
    assert!(path.exists(), "this test needs {}", path.display());
    path
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn gltf_files(path: &Path) -> Vec<PathBuf> {
    match path.extension().and_then(OsStr::to_str) {
        _ if path.is_dir() => entries(path).iter().flat_map(|entry| gltf_files(entry)).collect(),
        Some("gltf" | "glb") => vec![path.to_owned()],
        _ => Vec::new(),
    }
}

#[test]
#[ignore = "reads ../shared"]
fn every_gltf_sample_is_lit_and_framed_and_its_variants_look_alike() {
    let check = |model: &PathBuf| {
        let mut first: Option<RgbImage> = None;
        let files = gltf_files(model);
        for file in &files {
            let picture = render(file, "128x128");
            assert_shows_a_subject(&picture, file);
            if let Some(first) = &first {
                let decibels = psnr(first, &picture);
                println!("{decibels:.1} dB: {}", file.display());
                assert!(decibels >= 35.0, "{}: {decibels:.1} dB", file.display());
            }
            first.get_or_insert(picture);
        }
        files.len()
    };
    // Much of the time goes to compiling kernels, which the driver does on one thread.
    let models = [vec![data("sponza-crytek")], entries(&data("gltf-samples"))].concat();
    let rendered: usize = models.par_iter().with_max_len(1).map(check).sum();
    assert!(rendered >= 38, "found only {rendered} models");
}

#[test]
#[ignore = "reads ../shared"]
fn bare_rooms_are_lit_and_framed() {
    for file in
        ["conference/conference.obj", "sibenik/sibenik.obj", "cornell-box/CornellBox-Glossy.obj"]
    {
        assert_shows_a_subject(&render(&data(file), "96x64"), &data(file));
    }
}

const SCENE: &str = r#"[[model]]
file = "décor.obj"
scale = 2.0

[[model]]
file = "flag.gltf"
position = [-1.0, 0.0, 1.0]
"#;
const OBJ: &str = "mtllib décor.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0.5 0.5 0\nv 0 1 0\n\
                   vt 0 0\nvt 1 0\nusemtl crème\nf 1/1 2/2 3/2 4/1 5/1\n";
const MTL: &str = "newmtl crème\nKd 1.0 0.5 0.5\nmap_Kd maps/stripes.png\n";
const GLTF: &str = r#"{
  "asset": { "version": "2.0", "copyright": "©" },
  "nodes": [{ "mesh": 0 }],
  "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
  "accessors": [{ "bufferView": 0, "componentType": 5121, "type": "VEC3", "count": 3 }],
  "bufferViews": [{ "buffer": 0, "byteLength": 9 }],
  "buffers": [{ "uri": "data:;base64,AAAAAQAAAAEA" }]
}"#;

fn picture_when_saved(save: impl Fn(&str) -> Vec<u8>) -> RgbImage {
    let folder = TempDir::new().unwrap();
    for (name, text) in
        [("a.toml", SCENE), ("décor.obj", OBJ), ("décor.mtl", MTL), ("flag.gltf", GLTF)]
    {
        std::fs::write(folder.path().join(name), save(text)).unwrap();
    }
    std::fs::create_dir(folder.path().join("maps")).unwrap();
    let stripes = RgbImage::from_fn(4, 1, |x, _| [if x % 2 == 0 { 250 } else { 90 }; 3].into());
    stripes.save(folder.path().join("maps/stripes.png")).unwrap();
    render(&folder.path().join("a.toml"), "48x48")
}

#[test]
fn other_encodings_and_spellings_give_the_same_picture() {
    let clean = picture_when_saved(|text| text.into());
    assert_shows_a_subject(&clean, Path::new("a.toml"));
    let notepad = |text: &str| {
        let text = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let old_exporter = |text: &str| {
        let text = text.replace("maps/stripes.png", "D:\\work\\Maps\\STRIPES.PNG");
        let text = text.replace(".0\n", "\n").replace(".0,", ",").replace(' ', "\t");
        text.replace('\n', "\r").into()
    };
    assert!(picture_when_saved(notepad) == clean && picture_when_saved(old_exporter) == clean);
}
