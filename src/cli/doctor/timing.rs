//! Times frames of the built-in scene, one at a time as a server renders them.

use std::time::{Duration, Instant};

use super::Finding;
use crate::{Backend, Error, Gpu, Lighting, Scene, Stage, Stream, StreamSettings};

/// The first frames compile kernels and fill the cache.
const WARM_UP_FRAMES: u32 = 2;
const MAX_FRAMES: u32 = 120;
/// No frame but the first is timed after this.
const TIME_LIMIT: Duration = Duration::from_secs(5);
const STAGES_NAMED: usize = 4;

pub(super) fn check(gpu: &Gpu, size: [u32; 2], encoder: Backend) -> Result<Finding, Error> {
    let stage = Stage::new(gpu, Scene::built_in(), &Lighting::default())?;
    let settings = StreamSettings { encoder, ..StreamSettings::new(size[0], size[1]) };
    let mut stream = Stream::new(&stage, &settings)?;
    stream.set_timed(true);
    let mut frame = |number: u32| {
        let (started, seconds) = (Instant::now(), f64::from(number) / settings.fps);
        stream.begin_frame(&stage.scene().camera(seconds), seconds)?;
        stream.end_frame().map(|frame| (started.elapsed(), frame.stats))
    };
    (0..WARM_UP_FRAMES).try_for_each(|number| frame(number).map(drop))?;
    let (started, mut timed) = (Instant::now(), vec![frame(WARM_UP_FRAMES)?]);
    for number in (WARM_UP_FRAMES + 1..MAX_FRAMES).take_while(|_| started.elapsed() < TIME_LIMIT) {
        timed.push(frame(number)?);
    }

    timed.sort_by_key(|(time, _)| *time);
    let (median, stats) = &timed[timed.len() / 2];
    let mut stages = Vec::from_iter(&stats.ms);
    stages.sort_by(|a, b| b.1.total_cmp(a.1));
    let stages = stages.iter().take(STAGES_NAMED).map(|(stage, ms)| format!("{stage} {ms:.1}"));
    let details = format!(
        "{:.1} ms, the median of {}; {}",
        median.as_secs_f64() * 1e3,
        timed.len(),
        stages.collect::<Vec<_>>().join(", ")
    );
    Ok(Finding { is_right: true, details })
}
