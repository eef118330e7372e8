//! Streams a scene at a constant bitrate, halves it on the way, and prints each frame's size.
//!
//! `cargo run --release --example halve_bitrate -- SCENE BITS_PER_SECOND FRAMES_BEFORE FRAMES_AFTER`

use lightwire::{Backend, Gpu, GpuOptions, Lighting, Rate, Scene, Stage, Stream, StreamSettings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [scene, rate, before, after] = arguments.as_slice() else {
        return Err("expected SCENE BITS_PER_SECOND FRAMES_BEFORE FRAMES_AFTER".into());
    };
    let [rate, before, after]: [u32; 3] = [rate.parse()?, before.parse()?, after.parse()?];

    let gpu = Gpu::open(&GpuOptions::default())?;
    let stage = Stage::new(&gpu, Scene::load(scene)?, &Lighting::default())?;
    let mut settings = StreamSettings::new(640, 360);
    settings.rate = Rate::Constant(rate);
    settings.encoder = Backend::Wgsl;
    let mut stream = Stream::new(&stage, &settings)?;
    for frame in 0..before + after {
        if frame == before {
            stream.set_rate(Rate::Constant(rate / 2))?;
        }
        let seconds = f64::from(frame) / settings.fps;
        let packet = stream.frame(&stage.scene().camera(seconds), seconds)?;
        println!("frame {frame} qp {} bytes {}", packet.qp, packet.data.len());
    }
    Ok(())
}
