//! Adds and removes 1,000 objects on a running stage, and prints their time and the memory in use.

use std::time::{Duration, Instant};

use lightwire::glam::{Vec3, dvec3};
use lightwire::{Gpu, GpuOptions, Lighting, Mesh, Model, Scene, Stage, Stream, StreamSettings};

const OBJECTS: u32 = 1000;
/// So many are there at a time.
const PRESENT: u32 = 10;

/// On Linux.
fn resident_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.split("VmRSS:").nth(1)?.split_whitespace().next()?;
    Some(kilobytes.parse::<f64>().ok()? / 1024.0)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().skip(1).find(|word| !word.starts_with("--"));
    let scene = path.map_or_else(|| Ok(Scene::built_in()), Scene::load)?;
    let stage = Stage::live(&Gpu::open(&GpuOptions::default())?, scene, &Lighting::default())?;
    let mut stream = Stream::new(&stage, &StreamSettings::new(160, 90))?;
    let camera = stage.scene().camera(0.0);
    let [position, target] = [camera.position, camera.target].map(lightwire::glam::DVec3::from);
    let reach = position.distance(target) / 10.0;

    println!("| objects | ms to add | ms to remove | resident MB |\n| --- | --- | --- | --- |");
    let mut times = [Duration::ZERO; 2];
    for number in 1..=OBJECTS {
        // Each has an image of its own.
        let (mesh, texels) = (Mesh::sphere(Vec3::ZERO, 0.3, 12), vec![number.to_le_bytes(); 4096]);
        let mut model = Model::textured(mesh, &Default::default(), [64, 64], texels)?;
        let (sin, cos) = f64::from(number).sin_cos();
        model.position = position.midpoint(target) + reach * dvec3(sin, 0.0, cos);
        model.scale *= reach;
        let started = Instant::now();
        stage.add(&number.to_string(), &model)?;
        let added = Instant::now();
        if number > PRESENT {
            stage.remove(&(number - PRESENT).to_string())?;
        }
        times = [times[0] + (added - started), times[1] + added.elapsed()];
        stream.frame(&camera, 0.0)?;
        if number % (OBJECTS / 5) == 0 {
            let [add, remove] = std::mem::take(&mut times).map(|it| (it * 5 / OBJECTS).as_millis());
            let megabytes = resident_megabytes().unwrap_or(f64::NAN);
            println!("| {number} | {add} | {remove} | {megabytes:.0} |");
        }
    }
    Ok(())
}
