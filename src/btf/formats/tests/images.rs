use std::fs;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::super::{encode_image, names};
use super::{beside_btf_extractor, refusal};
use crate::btf::color::linear_to_srgb;
use crate::btf::testing::*;
use crate::btf::{Btf, BtfError, Direction, ImageFormat, Progress, SaveSettings};

fn gradients() -> Btf {
    formula([16, 8], [3, 4], |[x, y], view, light| {
        [0.2 + 0.03 * x as f32, 0.2 + 0.04 * y as f32, 0.2 + 0.05 * (4 * view + light) as f32]
    })
}

fn saved(folder: &Path, name: &str, format: ImageFormat) -> PathBuf {
    let path = folder.join(name);
    gradients().save_images(&path, &SaveSettings { format, ..Default::default() }).unwrap();
    path
}

/// JPEG decoders may differ a little in rounding and in how they enlarge chroma.
fn assert_jpegs_agree_with_btf_extractor(zip: &Path) {
    for (ours, theirs) in beside_btf_extractor(zip) {
        let codes: Vec<f32> = ours.iter().map(|&value| 255.0 * linear_to_srgb(value)).collect();
        let total: f32 = codes.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).sum();
        let (mean, largest) = (total / codes.len() as f32, largest_difference(&codes, &theirs));
        assert!(mean < 0.75 && largest < 12.0, "{mean} on average, {largest} at most");
    }
}

#[test]
fn every_format_round_trips_in_folders_and_zips() {
    use ImageFormat::*;
    for (format, tolerance) in [(Png, 0.004), (Jpeg, 0.03), (Hdr, 0.004), (Exr, 0.0)] {
        let folder = tempfile::tempdir().unwrap();
        for name in ["set", "set.ZIP"] {
            let btf = Btf::open(saved(folder.path(), name, format)).unwrap();
            assert_eq!(btf.layout, gradients().layout);
            assert!(largest_difference(&values(&btf), &values(&gradients())) <= tolerance);
        }
    }
}

#[test]
fn a_zip_of_jpegs_reads_as_in_btf_extractor() {
    let folder = tempfile::tempdir().unwrap();
    assert_jpegs_agree_with_btf_extractor(&saved(folder.path(), "set.zip", ImageFormat::Jpeg));
}

#[test]
#[ignore = "reads ../shared"]
fn photographs_read_as_in_btf_extractor() {
    let mut file = tempfile::Builder::new().suffix(".zip").tempfile().unwrap();
    let mut zip = zip::ZipWriter::new(file.as_file_mut());
    let images = in_repository("../shared/data/btf-ubo2003-slice/MANYFILES/tv000_pv000");
    for image in fs::read_dir(images).unwrap().map(Result::unwrap) {
        let name = format!("MANYFILES/tv000_pv000/{}", image.file_name().display());
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&fs::read(image.path()).unwrap()).unwrap();
    }
    zip.finish().unwrap();
    assert_jpegs_agree_with_btf_extractor(file.path());
}

#[test]
fn every_data_sets_names_are_understood() {
    let expected = [Direction::new(37.5, 300.0).unwrap(), Direction::new(15.0, 60.0).unwrap()];
    for name in [
        "MANYFILES/tv000_pv000/00162 tl015 pl060 tv037.5 pv300.jpg",
        "tl015_pl060_tv037.50_pv300.PNG",
        r"set\tv37.5_pv-60_tl15_pl60.exr",
        "sample1 tl015 pl060 tv037.5 pv300.hdr",
        &names::format(7, expected[0], expected[1], "png"),
    ] {
        assert_eq!(names::parse(name), Ok(Some(expected)), "{name}");
    }
    for other in ["tl015 pl060 tv000 pv000.txt", "__MACOSX/._tl0 pl0 tv0 pv0.jpg", "sample.png"] {
        assert_eq!(names::parse(other), Ok(None));
    }
    assert!(names::parse("tl095 pl0 tv0 pv0.jpg").unwrap_err().contains("not within 90°"));
}

fn single_image(name: &str, bytes: &[u8]) -> Vec<f32> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), bytes).unwrap();
    values(&Btf::open(folder.path()).unwrap())
}

#[test]
fn atriums_rows_are_reversed_and_utias_xyz_becomes_rgb() {
    let atrium = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n+X 2 -Y 1\n\x80\0\0\x81\0\x80\0\x81";
    assert_eq!(single_image("0 tl000 pl000 tv000 pv000.hdr", atrium), [0., 1., 0., 1., 0., 0.]);

    let white = encode_image(&[[0.95047, 1.0, 1.08883]], [1, 1], ImageFormat::Exr).unwrap();
    assert!(
        largest_difference(&single_image("tl000_pl000_tv000_pv000.exr", &white), &[1.0; 3]) < 1e-4
    );
}

#[test]
fn each_fault_is_named() {
    let folder = tempfile::tempdir().unwrap();
    assert!(refusal(folder.path()).contains("no JPEG, PNG, HDR or EXR image with angles"));
    assert!(refusal(&folder.path().join("absent")).starts_with("cannot read"));

    let set = saved(folder.path(), "set", ImageFormat::Jpeg);
    let name = names::format(5, directions(3)[2], directions(4)[1], "jpg");
    let (path, intact) = (set.join(&name), fs::read(set.join(&name)).unwrap());
    let with = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        let message = refusal(&set);
        assert!(message.contains(&name), "{message}");
        message
    };
    let image = |color, size: [u32; 2], format| {
        encode_image(&vec![[color; 3]; (size[0] * size[1]) as usize], size, format).unwrap()
    };
    assert!(with(&intact[..intact.len() - 20]).ends_with("the JPEG image is truncated"));
    assert!(with(&image(0.5, [16, 8], ImageFormat::Png)[..60]).contains("damaged, truncated"));
    assert!(with(&image(0.5, [9, 8], ImageFormat::Png)).contains("the image is 9x8, but"));
    assert!(with(&image(f32::NAN, [16, 8], ImageFormat::Exr)).contains("infinite or NaN"));

    fs::copy(&path, path.with_extension("png")).unwrap();
    assert!(refusal(&set).contains("have the same view and light"));
    fs::remove_file(path.with_extension("png")).unwrap();
    fs::remove_file(&path).unwrap();
    assert!(
        refusal(&set).contains("1 of 12 images are missing, the first for the view (theta 75°")
    );

    let zip = saved(folder.path(), "set.zip", ImageFormat::Png);
    fs::write(&zip, &fs::read(&zip).unwrap()[..1000]).unwrap();
    assert!(refusal(&zip).contains("the zip is damaged or truncated"));

    let wide = tempfile::tempdir().unwrap();
    fs::write(wide.path().join("tl0 pl0 tv0 pv0.png"), image(0.5, [3000, 1], ImageFormat::Png))
        .unwrap();
    assert!(refusal(wide.path()).contains("the size is 3000x1, but each side must be 1 to 2048"));
}

#[test]
fn a_stopped_or_refused_save_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let stop = |share| if share > 0.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let settings = SaveSettings { progress: Progress::new(stop), ..Default::default() };
    for name in ["set", "set.zip"] {
        let outcome = gradients().save_images(folder.path().join(name), &settings);
        assert!(matches!(outcome, Err(BtfError::Interrupted)));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
    fs::write(folder.path().join("notes"), "keep").unwrap();
    let error = gradients().save_images(folder.path(), &SaveSettings::default()).unwrap_err();
    assert!(error.to_string().ends_with("it exists and is not an empty folder"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
