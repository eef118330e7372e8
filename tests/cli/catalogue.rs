//! Product pictures: true colours, backgrounds, the ground, lenses, and the files that hold them.

use std::f32::consts::PI;

use image::{ImageDecoder, ImageReader, Rgba32FImage, RgbaImage};

use crate::support::{Desk, psnr, text};

const SQUARE: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3 4\n";
/// In a picture of 64x64, a unit is 16 pixels.
const FROM_FRONT: &str = "[camera]\nprojection = 'orthographic'\nheight = 4\nkeys = [{ time = 0, position = [0, 0, 9], target = [0, 0, 0] }]\n";

fn square(rest: &str) -> String {
    format!("[[model]]\nfile = 'square.obj'\n{rest}\n")
}

fn render(desk: &Desk, scene: &str, out: &str, flags: &str) -> image::DynamicImage {
    desk.write("square.obj", SQUARE);
    desk.write("s.toml", scene);
    desk.run(&format!("render s.toml --anchors 256 --size 64x64 -o {out} {flags}"));
    image::open(desk.path(out)).unwrap()
}

fn srgb(light: f32) -> f32 {
    255.0 * if light < 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
}

/// The formula of the Khronos specification.
fn pbr_neutral(color: [f32; 3]) -> [f32; 3] {
    let (f90, ks, kd) = (0.04, 0.76, 0.15);
    let x = color.into_iter().fold(f32::MAX, f32::min);
    let f = if x <= 2.0 * f90 { x - x * x / (4.0 * f90) } else { f90 };
    let p = color.into_iter().fold(0.0, f32::max) - f;
    let pn = 1.0 - (1.0 - ks) * (1.0 - ks) / (p + 1.0 - 2.0 * ks);
    let g = 1.0 / (kd * (p - pn) + 1.0);
    color.map(|c| if p <= ks { c - f } else { (c - f) * pn / p * g + pn * (1.0 - g) })
}

#[test]
fn pbr_neutral_follows_its_specification_and_a_background_is_its_own_colour() {
    let lights = [[0.02; 3], [0.5, 0.06, 0.2], [0.8, 0.04, 0.06], [1.0; 3], [4.0, 2.0, 0.5]];
    let swatch = |(index, light): (i32, &[f32; 3])| {
        let x = 0.75 * (index - 2) as f32;
        square(&format!(
            "scale = 0.3\nposition = [{x}, 0, 0]\nmaterial = [{{ color = 0, emission = {light:?} }}]"
        ))
    };
    let swatches: String = (0..).zip(&lights).map(swatch).collect();
    let scene = format!(
        "{swatches}[sky]\n[background]\ncolor = '#ff8001'\n{FROM_FRONT}tone_map = 'pbr-neutral'\n"
    );
    let desk = Desk::new();
    let picture = render(&desk, &scene, "a.png", "").to_rgb8();
    assert_eq!(picture[(1, 1)].0, [255, 128, 1]);
    for (index, light) in (0..).zip(lights) {
        let (found, expected) = (picture[(8 + 12 * index, 32)].0, pbr_neutral(light).map(srgb));
        assert!(
            (0..3).all(|it| (f32::from(found[it]) - expected[it]).abs() <= 1.0),
            "{found:?}, not {expected:?}"
        );
    }
    assert_eq!(render(&desk, &scene, "a.png", "--tone-map clip").to_rgb8()[(44, 32)].0, [255; 3]);
}

#[test]
fn alpha_is_right_in_every_format_and_over_white_gives_the_white_picture() {
    // A square whose right edge halves a column of pixels, a veil, and a pane of glass.
    let models = [
        square("scale = 0.5\nposition = [-0.96875, 0, 0]\nmaterial = [{ color = '#e4002b' }]"),
        square("scale = 0.5\nposition = [1, 1, 0]\nmaterial = [{ color = 0, opacity = 0.25 }]"),
        square("scale = 0.5\nposition = [1, -1, 0]\nmaterial = [{ color = [1, 0.8, 0.8], transmission = 1 }]"),
    ]
    .concat();
    let on = |background: &str| format!("{models}[sky]\n[background]\n{background}\n{FROM_FRONT}");
    let (desk, clear) = (Desk::new(), on("transparent = true"));
    let light: Rgba32FImage = render(&desk, &clear, "a.exr", "").to_rgba32f();
    for (pixel, alpha) in [((1, 1), 0.0), ((16, 32), 1.0), ((24, 32), 0.5), ((48, 16), 0.25)] {
        assert!((light[pixel][3] - alpha).abs() < 0.03, "{pixel:?} has {}", light[pixel][3]);
    }
    assert!(light[(48, 48)][3] < 0.3 && light[(1, 1)].0 == [0.0; 4]);

    let png: RgbaImage = render(&desk, &clear, "a.png", "").to_rgba8();
    assert_eq!(png, render(&desk, &clear, "a.webp", "").to_rgba8());
    assert!(png[(24, 32)][3].abs_diff(128) < 8 && png[(24, 32)][1] < 10, "an edge has no fringe");
    let over_white = desk.ffmpeg("-f lavfi -i color=white:s=64x64,format=rgb24 -i a.png -filter_complex overlay=format=rgb -frames:v 1 -pix_fmt rgb24 -f rawvideo -");
    let white = render(&desk, &on("color = '#ffffff'"), "b.png", "").to_rgb8();
    assert!(psnr(&over_white, &white) > 50.0, "{} dB", psnr(&over_white, &white));
    assert!((f32::from(white[(48, 16)][0]) - srgb(0.75)).abs() <= 1.0);
    let jpeg = render(&desk, &clear, "a.jpg", "");
    assert!(!jpeg.color().has_alpha() && psnr(jpeg.as_bytes(), &white) > 34.0);

    assert!(desk.read("a.png").windows(4).any(|it| it == b"sRGB"));
    for name in ["a.jpg", "a.webp"] {
        let profile =
            ImageReader::open(desk.path(name)).unwrap().into_decoder().unwrap().icc_profile();
        assert_eq!(&profile.unwrap().unwrap()[36..40], b"acsp");
    }
}

/// The share of a hemisphere's light that comes from a square straight overhead, `ratio` times as wide as it is high up.
fn form_factor(ratio: f32) -> f32 {
    let sine = 0.5 * ratio / (1.0 + 0.25 * ratio * ratio).sqrt();
    4.0 / PI * sine * sine.atan()
}

/// A unit is 16 pixels. Its near plane lies under all that is a unit above the floor.
const FROM_ABOVE: &str = "[camera]\nprojection = 'orthographic'\nheight = 4\nnear = 8.5\nkeys = [{ time = 0, position = [0, 9, 0], target = [0, 0, 0] }]\n";

#[test]
fn the_ground_shows_the_share_of_the_light_that_is_taken_and_nothing_else() {
    let roof = square("scale = 2\nrotation = [-90, 0, 0]\nposition = [0, 2, 0]");
    let scene = |light: &str| {
        format!(
            "{roof}{light}\n[ground]\nheight = 0\n[background]\ntransparent = true\n{FROM_ABOVE}"
        )
    };
    let desk = Desk::new();
    let sky = render(&desk, &scene("[sky]"), "a.exr", "").to_rgba32f();
    assert!((sky[(32, 32)][3] - form_factor(2.0)).abs() < 0.03, "{:?}", sky[(32, 32)]);
    let wide = |light: &str| scene(light).replace("height = 4", "height = 32");
    let far = render(&desk, &wide("[sky]"), "a.exr", "").to_rgba32f();
    assert!(far.rows().take(4).flatten().all(|it| it.0 == [0.0; 4]));
    let sun = "[[light]]\ntype = 'directional'\ndirection = [4, -1, 0]\nirradiance = 3";
    let sunny = render(&desk, &wide(sun), "a.exr", "").to_rgba32f();
    assert_eq!([32, 48].map(|x| sunny[(x, 32)][3]), [0.0, 1.0]);
}

#[test]
fn a_rectangle_light_gives_the_irradiance_of_its_form_factor() {
    let floor = square("scale = 9\nrotation = [-90, 0, 0]\nmaterial = [{ color = 0.5 }]");
    let light = "[[light]]\ntype = 'rectangle'\nposition = [0, 4, 0]\ndirection = [0, -1, 0]\nsize = 4\nradiance = 3\n";
    let picture =
        render(&Desk::new(), &format!("{floor}{light}{FROM_ABOVE}"), "a.exr", "").to_rgb32f();
    let ratio = picture[(32, 32)][1] / (0.5 * 3.0 * form_factor(1.0));
    assert!((ratio - 1.0).abs() < 0.04, "{ratio}");
}

#[test]
fn a_lens_spreads_an_edge_over_its_circle_of_confusion() {
    // The edge lies 4 away and the focus 2, so its circle is 0.25 * 64 * (1/2 - 1/4) = 4 pixels across.
    let wall =
        square("scale = 9\nposition = [9, 0, -4]\nmaterial = [{ color = 0, emission = 0.6 }]");
    let camera = "[camera]\nfov_y = 53.13\naperture = 0.25\nkeys = [{ time = 0, position = [0, 0, 0], target = [0, 0, -2] }]";
    let (desk, scene) = (Desk::new(), format!("{wall}[sky]\nradiance = 0\n{camera}"));
    let still = render(&desk, &scene, "a.exr", "").to_rgb32f();
    desk.run("render s.toml --anchors 256 --size 64x64 --frames 1 -o a.y4m");
    let film = desk.ffmpeg("-i a.y4m -vf extractplanes=y -f rawvideo -");
    // The area of a disc on one side of a chord, averaged over each pixel.
    for (x, share) in [(28, 0.0), (30, 0.08), (31, 0.34), (32, 0.66), (33, 0.92), (35, 1.0)] {
        let in_still = still[(x, 32)][1] / 0.6;
        let in_film = ((f32::from(film[32 * 64 + x as usize]) - 16.0) / 219.0).powf(2.2) / 0.6;
        assert!(
            (in_still - share).abs() < 0.05 && (in_film - share).abs() < 0.1,
            "{x}: {in_still}, {in_film}"
        );
    }
}

#[test]
fn one_run_renders_each_view_into_a_file_of_its_own() {
    let view = |name: &str, z: i32| {
        format!("[[view]]\nname = '{name}'\nposition = [0, 0, {z}]\ntarget = [0, 0, 0]\n")
    };
    let scene = [square(""), "[sky]\n".to_owned(), view("near", 3), view("../far", 9)].concat();
    let desk = Desk::new();
    let alone = render(&desk, &scene, "a.png", "--camera ../far").to_rgb8();
    desk.run("render s.toml --anchors 256 --size 64x64 -o {camera}.png --depth {camera}.exr");
    let [near, far] =
        ["near.png", "_._far.png"].map(|it| image::open(desk.path(it)).unwrap().to_rgb8());
    assert!(psnr(&far, &alone) > 45.0 && psnr(&near, &alone) < 25.0);
    assert_eq!(image::open(desk.path("near.exr")).unwrap().to_rgb32f()[(32, 32)][0].round(), 3.0);
    for (flags, words) in [
        ("-o b.png --camera naer", "did you mean `near`?"),
        ("-o b.png --camera near --camera ../far", "need {camera} in OUT"),
        ("-o {variant}.png", "no named variant"),
        ("-o {camera}.png --depth d.exr", "named twice"),
        ("-o b.mp4 --camera near", "need a still"),
    ] {
        let output = desk.command(&format!("render s.toml {flags}")).output().unwrap();
        assert!(
            !output.status.success() && text(&output.stderr).contains(words),
            "{}",
            text(&output.stderr)
        );
    }
}
