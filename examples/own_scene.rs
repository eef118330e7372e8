//! Makes a scene in code, changes it while it runs, and writes its H.264 to standard output:
//!
//! `cargo run --release --example own_scene [FRAMES] | ffplay -`

use std::io::Write;

use lightwire::glam::{Vec2, Vec3, dvec3, vec3};
use lightwire::{
    Camera, Error, Gpu, GpuOptions, LightProperties, Lighting, MaterialProperties, Mesh, Model,
    Patch, Scene, SceneBuilder, Stage, Stream, StreamSettings,
};

fn painted(mesh: Mesh, color: Vec3) -> Result<Model, Error> {
    let mut material = MaterialProperties::default();
    material.color = Some(color);
    Model::new(mesh, &material)
}

fn scene() -> Result<Scene, Error> {
    let corners =
        [[-4.0, 4.0], [4.0, 4.0], [4.0, -4.0], [-4.0, -4.0]].map(|[x, z]| vec3(x, 0.0, z));
    let floor = Mesh::from_triangles(&corners, &[[0, 1, 2], [0, 2, 3]])?;
    let wall = Mesh::cuboid(vec3(-4.0, 0.0, -2.2), vec3(4.0, 3.0, -2.0));
    let ball = Mesh::sphere(Vec3::ZERO, 0.4, 24);
    let mut builder = SceneBuilder::default();
    builder.add_model("floor", &painted(floor, Vec3::splat(0.7))?)?;
    builder.add_model("wall", &painted(wall, vec3(0.7, 0.25, 0.1))?)?;
    builder.add_model("ball", &painted(ball, vec3(0.1, 0.3, 0.8))?)?;
    builder.add_light("lamp", &LightProperties::point(dvec3(1.5, 3.5, 2.0), Vec3::splat(30.0)))?;
    builder.set_camera(Camera::new([0.0, 1.8, 4.5], [0.0, 0.8, 0.0], 45.0));
    builder.build()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let frames: u32 = std::env::args().nth(1).map_or(Ok(120), |text| text.parse())?;
    let stage = Stage::live(&Gpu::open(&GpuOptions::default())?, scene()?, &Lighting::default())?;
    let (settings, camera) = (StreamSettings::new(640, 360), stage.scene().camera(0.0));
    let mut stream = Stream::new(&stage, &settings)?;
    let mut out = std::io::stdout().lock();

    for frame in 0..frames {
        let seconds = f64::from(frame) / settings.fps;
        let mut patch = Patch::default();
        let height = 0.4 + 1.2 * (3.0 * seconds).sin().abs();
        patch.object("ball").position = Some(dvec3(1.5 * seconds.sin(), height, 0.0));
        stage.apply(&patch)?;
        if frame == frames / 2 {
            let block = Mesh::cuboid(vec3(-0.5, 0.0, -1.8), vec3(0.5, 1.2, -0.8));
            stage.add("block", &painted(block, vec3(0.2, 0.6, 0.2))?)?;
        }
        // The device renders this frame while the host codes the one before.
        stream.begin_frame(&camera, seconds)?;
        if frame > 0 {
            out.write_all(&stream.end_frame()?.packet.data)?;
        }
    }
    out.write_all(&stream.end_frame()?.packet.data)?;

    let middle = stage.pick(&camera, 0.0, settings.size, Vec2::splat(0.5))?;
    eprintln!("in the middle: {:?}", middle.and_then(|pick| pick.object));
    Ok(())
}
