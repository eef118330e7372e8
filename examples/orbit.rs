//! Circles a scene and writes the H.264 packets to standard output, with no server:
//!
//! `cargo run --release --example orbit [SCENE] | ffplay -`

use std::io::Write;

use lightwire::{Gpu, GpuOptions, Lighting, Rate, Scene, Stage, Stream, StreamSettings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scene = std::env::args_os().nth(1).map_or_else(|| Ok(Scene::built_in()), Scene::load)?;
    let gpu = Gpu::open(&GpuOptions::default())?;
    let stage = Stage::new(&gpu, scene, &Lighting::default())?;
    let mut settings = StreamSettings::new(640, 360);
    settings.rate = Rate::Constant(1_000_000);
    let mut stream = Stream::new(&stage, &settings)?;

    let mut camera = stage.scene().camera(0.0);
    let [x, _, z] = [0, 1, 2].map(|axis| camera.position[axis] - camera.target[axis]);
    for frame in 0..120 {
        let seconds = f64::from(frame) / settings.fps;
        let (sin, cos) = (0.1 * seconds).sin_cos();
        camera.position[0] = camera.target[0] + x * cos + z * sin;
        camera.position[2] = camera.target[2] + z * cos - x * sin;

        let packet = stream.frame(&camera, seconds)?;
        eprintln!("frame {frame}: {} bytes at QP {}", packet.data.len(), packet.qp);
        std::io::stdout().write_all(&packet.data)?;
    }
    Ok(())
}
