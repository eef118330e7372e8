//! How close a patched stage comes to one that was started in its state, after a second of film.
//!
//! It takes a plant's scene file: one with a light `sun` and objects from `part0` up. A height
//! in pixels may follow, which is 360 by default.

#[path = "../tests/support/psnr.rs"]
mod likeness;

use lightwire::glam::{DVec3, Vec3, dvec3};
use lightwire::{
    Error, Gpu, GpuOptions, LightProperties, Lighting, Patch, Picture, Rate, Scene, Section, Stage,
    Stream, StreamSettings,
};

const FRAMES: u32 = 30;
/// The still that both are held against has anchors of its own, or it would favour the stage that it shares them with.
const STILL_ANCHORS: u32 = 50_000;

type Fill = fn(&mut Patch);
const CHANGES: [(&str, Fill); 4] = [
    ("a move, a copy and a removal", |patch| {
        patch.object("part0").position = Some(dvec3(0.5, 1.0, 0.0));
        patch.object("spare").copy_of = Some("part3".to_owned());
        patch.object("spare").position = Some(dvec3(1.0, 0.0, 3.0));
        patch.removed_objects.insert("part5".to_owned());
    }),
    ("a material", |patch| patch.material("paint0").color = Some(Vec3::X)),
    ("the sun, the sky and a new lamp", |patch| {
        patch.light("sun").direction = Some(dvec3(-0.3, -1.0, 0.5));
        patch.sky.radiance = Some(Vec3::splat(0.15));
        *patch.light("torch") = LightProperties::point(dvec3(0.0, 3.0, 2.0), Vec3::splat(9.0));
    }),
    ("a section", |patch| patch.sections = Some(vec![Section::new(DVec3::Y, DVec3::Y)])),
];

fn psnr(first: &Picture, second: &Picture) -> f64 {
    likeness::psnr(first.pixels.as_flattened(), second.pixels.as_flattened())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut words = std::env::args().skip(1).filter(|word| !word.starts_with("--"));
    let path = words.next().ok_or("name a plant's scene file")?;
    let height: u32 = words.next().map_or(Ok(360), |word| word.parse())?;
    let (gpu, lighting) = (Gpu::open(&GpuOptions::default())?, Lighting::default());
    let stage = Stage::live(&gpu, Scene::load(&path)?, &lighting)?;
    let (camera, mut settings) =
        (stage.scene().camera(0.0), StreamSettings::new(height / 9 * 16, height));
    settings.rate = Rate::Qp(26);
    let film = |stream: &mut Stream| -> Result<Picture, Error> {
        (0..FRAMES).try_for_each(|_| stream.frame(&camera, 0.0).map(drop))?;
        stream.picture()
    };
    let started = |stage: &Stage| film(&mut Stream::new(stage, &settings)?);

    let (mut stream, mut undo) = (Stream::new(&stage, &settings)?, stage.properties(0.0));
    let first = film(&mut stream)?;
    let fixed = started(&Stage::new(&gpu, Scene::load(&path)?, &lighting)?)?;
    println!("A live stage and a fixed one are {:.1} dB apart.\n", psnr(&first, &fixed));

    let mut finer = Lighting::default();
    finer.anchors = Some(STILL_ANCHORS);
    let judge = Stage::live(&gpu, Scene::load(&path)?, &finer)?;
    println!("| after | patched, dB from the still | started so, dB |\n| --- | --- | --- |");
    let mut compare = |what: &str, patch: &Patch| -> Result<(), Error> {
        stage.apply(patch)?;
        judge.apply(patch)?;
        let (patched, fresh) = (film(&mut stream)?, stage.copy_to(&gpu)?);
        let (expected, still) = (started(&fresh)?, judge.still(&camera, 0.0, &settings)?);
        println!("| {what} | {:.1} | {:.1} |", psnr(&patched, &still), psnr(&expected, &still));
        Ok(())
    };
    for (what, fill) in CHANGES {
        let mut patch = Patch::default();
        fill(&mut patch);
        compare(what, &patch)?;
    }
    undo.objects.remove("part5");
    undo.removed_objects.insert("spare".to_owned());
    undo.removed_lights.insert("torch".to_owned());
    Ok(compare("undoing those", &undo)?)
}
