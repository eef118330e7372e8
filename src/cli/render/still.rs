//! Renders one finished picture to PNG or OpenEXR.

use std::io::{Cursor, Write};
use std::sync::atomic::Ordering;

use image::{DynamicImage, ImageFormat, Rgb, Rgb32FImage, RgbImage};

use super::{RenderArgs, outputs};
use crate::cli::console::say;
use crate::cli::output::Output;
use crate::cli::{Failure, GpuArgs, interrupt, progress, usage_error};
use crate::stream::{StillPicture, StillRenderer};

fn to_image(
    picture: &StillPicture,
    [width, height]: [u32; 2],
    format: ImageFormat,
    exposure: f32,
) -> DynamicImage {
    let index = |x: u32, y: u32| (y * width + x) as usize;
    match picture {
        StillPicture::Light(still) if format == ImageFormat::OpenExr => {
            Rgb32FImage::from_fn(width, height, |x, y| {
                Rgb((still.radiance[index(x, y)] / exposure).to_array())
            })
            .into()
        }
        _ => {
            let codes = picture.codes();
            let pixel = |x, y| Rgb([0, 1, 2].map(|channel| codes[index(x, y)][channel]));
            RgbImage::from_fn(width, height, pixel).into()
        }
    }
}

fn check_flags(args: &RenderArgs, format: ImageFormat) -> Result<(), Failure> {
    let for_video = [
        ("--frames", args.frames.is_some_and(|frames| frames > 1)),
        ("--source", args.source.is_some()),
        ("--recon", args.recon.is_some()),
        ("--bitrate", args.rate.bitrate.is_some()),
        ("--max-bitrate", args.rate.max_bitrate.is_some()),
    ];
    if let Some((flag, _)) = for_video.into_iter().find(|(_, is_given)| *is_given) {
        return Err(usage_error(format!(
            "{flag} needs a video, and {} is a still",
            args.output.display()
        )));
    }
    if args.show.is_some() && format == ImageFormat::OpenExr {
        return Err(usage_error(
            "--show draws in display colours, which .exr does not hold; use .png",
        ));
    }
    Ok(())
}

pub(super) fn run(args: &RenderArgs, gpu: &GpuArgs, format: ImageFormat) -> Result<(), Failure> {
    check_flags(args, format)?;
    let stop = interrupt::stop_flag()?;
    let mut output = Output::create(&args.output)?;
    let mut stats = args.stats.as_deref().map(Output::create).transpose()?;
    let others = args.outputs.create()?;
    let stage = args.scene.stage(gpu)?;
    say(format!("adapter: {}", stage.gpu().adapter()));

    let camera = stage.scene().camera(args.start);
    let mut renderer = StillRenderer::new(
        &stage,
        &args.settings(),
        args.rate.qp.unwrap_or(StillRenderer::QP),
        camera,
        args.start,
    )?;
    let bar = progress::bar("rendering", renderer.steps().into());
    for _ in bar.wrap_iter(0..renderer.steps()) {
        if stop.load(Ordering::Relaxed) {
            return Err("interrupted; nothing was written".into());
        }
        let step = renderer.step()?;
        stats.iter_mut().try_for_each(|file| file.write_stats(&step))?;
    }
    let mut bytes = Cursor::new(Vec::new());
    to_image(&renderer.finish()?, args.size, format, stage.scene().exposure)
        .write_to(&mut bytes, format)?;
    output.write_all(bytes.get_ref())?;
    let others = outputs::write(others, &stage, args.size, (camera, args.start))?;
    stats.into_iter().chain(others).chain([output]).try_for_each(Output::commit)?;
    say(format!("wrote {}", args.output.display()));
    Ok(())
}
