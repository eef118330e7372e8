//! The same job on each software driver.

use crate::support::{Desk, SMALL, psnr, text};

/// Renders with `variables` set, and compares with the default adapter's picture.
fn assert_matches_lavapipe(variables: &[(&str, &str)], adapter: &str) {
    let desk = Desk::new();
    let film = format!("render {SMALL} --frames 2 --qp 20");
    desk.run(&format!("{film} -o expected.y4m"));
    let output = desk
        .run_with(variables, &format!("{film} -o a.h264 --source source.y4m --recon recon.y4m"));
    assert!(text(&output.stderr).contains(adapter), "{}", text(&output.stderr));
    assert!(desk.decode("a.h264") == desk.decode("recon.y4m"));
    let decibels = psnr(&desk.decode("source.y4m"), &desk.decode("expected.y4m"));
    assert!(decibels > 38.0, "{decibels} dB");
}

#[test]
fn opengl() {
    assert_matches_lavapipe(&[("WGPU_BACKEND", "gl")], "(Gl,");
}

#[test]
fn swiftshader() {
    assert_matches_lavapipe(
        &[("VK_ICD_FILENAMES", "/usr/lib/chromium/vk_swiftshader_icd.json")],
        "SwiftShader",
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
