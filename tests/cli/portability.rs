//! The same job on each software driver.

use crate::support::{Desk, NEWER_MESA, SMALL, psnr, text};

/// Renders with `variables` set, and compares with the default adapter's picture.
fn assert_matches_lavapipe(variables: &[(&str, &str)], adapter: &str, least: f64) {
    let desk = Desk::new();
    let film = format!("render {SMALL} --frames 2 --qp 20");
    desk.run(&format!("{film} -o expected.y4m"));
    let output = desk
        .run_with(variables, &format!("{film} -o a.h264 --source source.y4m --recon recon.y4m"));
    assert!(text(&output.stderr).contains(adapter), "{}", text(&output.stderr));
    assert!(desk.decode("a.h264") == desk.decode("recon.y4m"));
    let decibels = psnr(&desk.decode("source.y4m"), &desk.decode("expected.y4m"));
    assert!(decibels > least, "{decibels} dB");
}

#[test]
fn opengl() {
    assert_matches_lavapipe(&[("WGPU_BACKEND", "gl")], "(Gl,", 45.0);
}

#[test]
fn swiftshader() {
    assert_matches_lavapipe(
        &[("VK_ICD_FILENAMES", "/usr/lib/chromium/vk_swiftshader_icd.json")],
        "SwiftShader",
        38.0,
    );
}

#[test]
fn the_validation_layers_are_silent() {
    // The layer reports on standard output, and the loader says on standard error that it is in use.
    let variables =
        [("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"), ("VK_LOADER_DEBUG", "layer")];
    let output = Desk::new().run_with(&variables, &format!("render {SMALL} --frames 3 -o a.mp4"));
    assert!(
        text(&output.stderr).contains("Insert instance layer \"VK_LAYER_KHRONOS_validation\""),
        "{}",
        text(&output.stderr)
    );
    assert_eq!(text(&output.stdout), "");
}

#[test]
fn ray_queries_give_the_picture_that_our_own_hierarchy_gives() {
    let desk = Desk::new();
    let [software, hardware] = ["software", "hardware"].map(|rays| {
        desk.run_with(&NEWER_MESA, &format!("render {SMALL} --frames 4 --rays {rays} -o a.y4m"));
        desk.decode("a.y4m")
    });
    assert!(psnr(&software, &hardware) > 45.0, "{} dB", psnr(&software, &hardware));
}

#[test]
fn the_doctor_says_what_traces_rays() {
    let report = |rays| text(&Desk::new().run_with(&NEWER_MESA, &format!("doctor {rays}")).stdout);
    assert!(report("").contains("rays:       software"), "never on a software adapter");
    assert!(report("--rays hardware").contains("rays:       hardware"));
}

#[test]
fn hardware_rays_without_ray_queries_are_an_error() {
    let desk = Desk::new();
    let output = desk.command("doctor --rays hardware").env("WGPU_BACKEND", "gl").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stderr).contains("need ray queries"), "{}", text(&output.stderr));
}
