//! `lightwire btf` and measured materials in a scene, as a user runs them.

use std::fs;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use image::{Rgb, Rgb32FImage, RgbImage};

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lightwire"));
    command.current_dir(folder).args(line.split(' '));
    command
}

fn run(folder: &Path, line: &str) -> String {
    let Output { status, stdout, stderr } = command(folder, line).output().unwrap();
    assert!(status.success(), "{line}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

fn assert_refused(folder: &Path, line: &str, code: i32, cause: &str) {
    let output = command(folder, line).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(code) && message.contains(cause), "{line}: {message}");
}

fn picture(folder: &Path, name: &str) -> Rgb32FImage {
    image::open(folder.join(name)).unwrap().into_rgb32f()
}

#[test]
fn a_btf_goes_through_every_tool() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    run(folder, "btf bake -o cloth.zip --size 24x16 --views 4 --lights 6");
    run(folder, "btf compress cloth.zip -o cloth.lwbtf --components 8 --quality 90%");
    run(folder, "btf expand cloth.lwbtf -o expanded --format exr");
    let info = run(folder, "btf info cloth.lwbtf");
    assert!(info.contains("24x16") && info.contains("group 2:"), "{info}");

    let compare = |rest: &str| -> serde_json::Value {
        serde_json::from_str(&run(folder, &format!("btf compare --json {rest}"))).unwrap()
    };
    assert_eq!(compare("cloth.lwbtf expanded")["rms"], 0.0);
    let grid = compare("cloth.zip cloth.lwbtf --plot plot.svg --heat-map heat.exr");
    let [mean, std, rms] = ["mean", "std", "rms"].map(|key| grid[key].as_f64().unwrap());
    assert!(mean > 0.0 && (mean.hypot(std) - rms).abs() < 1e-6);
    let conditions = grid["conditions"].as_array().unwrap();
    assert!(conditions.len() == 25 && conditions.iter().all(|at| at["rms"].as_f64() <= Some(rms)));
    assert!(fs::read_to_string(folder.join("plot.svg")).unwrap().contains(&format!(">{rms:.2}<")));
    let squares: f32 = picture(folder, "heat.exr").pixels().map(|texel| texel[0].powi(2)).sum();
    assert!((f64::from(squares / (24.0 * 16.0)).sqrt() - rms).abs() < 1e-3);

    run(folder, "btf preview cloth.lwbtf -o torus.exr --size 64x48");
    let torus = picture(folder, "torus.exr");
    assert!(torus.pixels().filter(|pixel| pixel[0] > 2.0 * pixel[2]).count() > 30);

    assert_refused(folder, "btf compress cloth.zip -o cloth.zip", 2, "both the input and");
    assert_refused(folder, "btf compress cloth.zip -o x --quality 80", 2, "between 0 and 1");
    assert_refused(folder, "btf compress cloth.zip -o absent/x", 1, "cannot write absent/x");
    assert_refused(folder, "btf compare cloth.zip expanded --scratch absent", 1, "scratch data");
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let entries = || fs::read_dir(folder.path()).unwrap().count();
    let mut bake =
        command(folder.path(), "btf bake -o big.zip").stderr(Stdio::null()).spawn().unwrap();
    while entries() == 0 && bake.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", bake.id())]).status().unwrap();
    assert_eq!((bake.wait().unwrap().code(), entries()), (Some(1), 0));
}

/// A square that fills the picture, with its image upright, under `light`.
fn render_square(folder: &Path, btf: &str, light: &str) -> Rgb32FImage {
    let square = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n\
                  f 1/1 2/2 3/3 4/4\n";
    fs::write(folder.join("square.obj"), square).unwrap();
    let scene = format!(
        "[[model]]\nfile = 'square.obj'\n[[model.material]]\nbtf = '{btf}'\n{light}\n\
         [camera]\nfov_y = 11.421\nkeys = [{{ time = 0, position = [0, 0, 10], target = [0, 0, 0] }}]"
    );
    fs::write(folder.join("scene.toml"), scene).unwrap();
    run(folder, "render scene.toml -o out.exr --size 32x32");
    picture(folder, "out.exr")
}

#[test]
fn a_scene_shows_the_photograph_that_was_taken_under_its_light() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    // Only the light from the top of the image shows red, and that only in the top left quarter.
    fs::create_dir(folder.join("set")).unwrap();
    for (theta, phi) in [(0, 0), (45, 0), (45, 90), (45, 180), (45, 270)] {
        let color = |x, y| if phi == 90 && x < 8 && y < 8 { [188, 99, 99] } else { [99; 3] };
        let name = format!("set/tl{theta:03} pl{phi:03} tv000 pv000.png");
        RgbImage::from_fn(16, 16, |x, y| Rgb(color(x, y))).save(folder.join(name)).unwrap();
    }
    run(folder, "btf compress set -o set.lwbtf --components 8 --quality 1");

    // The linear values of the two codes. An irradiance of pi shows a photograph as it is.
    let (grey, red) = (0.125, 0.503);
    let sun = "[[light]]\ntype = 'directional'\ndirection = [0, -1, -1]\n\
               irradiance = [3.1416, 3.1416, 3.1416]";
    let lit = render_square(folder, "set.lwbtf", sun);
    for ([x, y], expected) in [([8, 8], red), ([24, 8], grey), ([8, 24], grey)] {
        let [r, g, _] = lit.get_pixel(x, y).0;
        assert!((r - expected).abs() < 0.02 && (g - grey).abs() < 0.02, "{x}, {y}: {r} {g}");
    }

    // Grey up to 45 degrees and fading with the cosine from there, integrated over the sky.
    let albedo = grey * 2.0 * (1.0 - 0.5f32.sqrt() / 2.0);
    let ambient = render_square(folder, "set.lwbtf", "[sky]\nradiance = [1, 1, 1]");
    let green = ambient.get_pixel(24, 24)[1];
    assert!((green / albedo - 1.0).abs() < 0.1, "{green} against {albedo}");

    fs::write(folder.join("set.lwbtf"), "something else").unwrap();
    assert_refused(folder, "render scene.toml -o out.exr", 1, "this is not a compressed BTF");
}
