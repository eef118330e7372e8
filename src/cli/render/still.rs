//! Renders finished pictures to files.

use std::io::Write;
use std::sync::atomic::Ordering;

use super::{RenderArgs, outputs};
use crate::cli::console::say;
use crate::cli::output::{Output, check_files_differ};
use crate::cli::{Failure, GpuArgs, interrupt, progress, usage_error};
use crate::input_guard;
use crate::stream::{StillFormat, StillRenderer};

fn check_flags(args: &RenderArgs, format: StillFormat) -> Result<(), Failure> {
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
    if args.show.is_some() && format == StillFormat::Exr {
        return Err(usage_error(
            "--show draws in display colours, which .exr does not hold; use .png",
        ));
    }
    Ok(())
}

pub(super) fn run(args: &RenderArgs, gpu: &GpuArgs, format: StillFormat) -> Result<(), Failure> {
    check_flags(args, format)?;
    let stop = interrupt::stop_flag()?;
    let mut stats = args.stats.as_deref().map(Output::create).transpose()?;
    let scene = args.scene.load_and_warn()?;
    let shots = args.series.shots(&scene, args.start, &args.output)?;
    let patterns = || args.outputs.paths().chain([&args.output]);
    let paths: Vec<_> = shots.iter().flat_map(|shot| patterns().map(|it| shot.path(it))).collect();
    check_files_differ(&paths.iter().map(Some).chain([args.stats.as_ref()]).collect::<Vec<_>>())?;
    // A file that cannot be written is found before any work is done.
    paths.iter().try_for_each(|path| Output::create(path).map(drop))?;
    input_guard::check()?;
    let gpu = gpu.open()?;
    say(format!("adapter: {}", gpu.adapter()));

    let qp = args.rate.qp.unwrap_or(StillRenderer::QP);
    let bar = progress::bar(
        "rendering",
        shots.iter().map(|it| StillRenderer::most_steps(&it.camera)).sum::<u32>().into(),
    );
    let mut written = 0;
    for group in shots.chunk_by(|a, b| a.variant == b.variant) {
        let scene = group[0].variant.map_or_else(|| scene.clone(), |it| scene.with_variant(it));
        let stage = args.scene.stage_of(scene, &gpu)?;
        for shot in group {
            let end = bar.position() + u64::from(StillRenderer::most_steps(&shot.camera));
            let mut renderer =
                StillRenderer::new(&stage, &args.settings(), qp, shot.camera, args.start)?;
            for _ in 0..renderer.steps() {
                if stop.load(Ordering::Relaxed) {
                    let kept = if written == 0 {
                        "nothing was".to_owned()
                    } else {
                        format!("{written} of {} were", shots.len())
                    };
                    return Err(format!("interrupted; {kept} written").into());
                }
                let step = renderer.step()?;
                stats.iter_mut().try_for_each(|file| file.write_stats(&step))?;
                bar.inc(1);
            }
            let path = shot.path(&args.output);
            let mut output = Output::create(&path)?;
            output.write_all(&renderer.finish()?.to_file(format)?)?;
            let others = args.outputs.create(|it| shot.path(it))?;
            let others = outputs::write(others, &stage, args.size, shot.camera, args.start)?;
            others.into_iter().chain([output]).try_for_each(Output::commit)?;
            written += 1;
            bar.set_position(end);
            bar.suspend(|| say(format!("wrote {}", path.display())));
        }
    }
    Ok(stats.map_or(Ok(()), Output::commit)?)
}
