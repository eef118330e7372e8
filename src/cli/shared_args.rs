//! The arguments that several subcommands have in common.

use std::path::PathBuf;

use super::choices::{self, one_of};
use super::console::say;
use super::{Failure, GpuArgs};
use crate::stream::MAX_SIZE;
use crate::{
    Backend, Gpu, Indirect, Lighting, MotionSource, Profile, Rate, Scene, SceneError, Stage,
    StreamSettings, Threshold, ToneMap, input_guard,
};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Switch {
    On,
    Off,
}

pub(super) fn parse_seconds(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0)
        .ok_or("expected seconds, from 0")
}

pub(super) fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let sides = text.split_once(['x', 'X', '×']).and_then(|(width, height)| {
        Some([width.trim().parse().ok()?, height.trim().parse().ok()?])
    });
    let size: [u32; 2] =
        sides.ok_or("expected a width and a height in pixels, such as 1280x720")?;
    match size.iter().zip(MAX_SIZE).all(|(side, most)| (1..=most).contains(side)) {
        true => Ok(size),
        false => Err(format!("the size must be from 1x1 to {}x{}", MAX_SIZE[0], MAX_SIZE[1])),
    }
}

/// Bits per second, with an optional `k` or `M`.
pub(super) fn parse_bitrate(text: &str) -> Result<u32, String> {
    let (number, unit) = [(['k', 'K'], 1e3), (['m', 'M'], 1e6)]
        .into_iter()
        .find_map(|(suffix, unit)| Some((text.strip_suffix(suffix)?, unit)))
        .unwrap_or((text, 1.0));
    let number: f64 = number.parse().map_err(|_| "expected bits per second, such as 800k or 4M")?;
    let rate = (number * unit).round() as u32;
    Rate::Constant(rate).check().map(|()| rate).map_err(|error| error.to_string())
}

pub(super) fn parse_fps(text: &str) -> Result<f64, String> {
    let (frames, seconds) = text.split_once('/').unwrap_or((text, "1"));
    let number = |text: &str| {
        text.parse::<f64>()
            .map_err(|_| "expected frames per second, such as 30, 29.97 or 30000/1001")
    };
    let fps = number(frames)? / number(seconds)?;
    crate::codec::FrameRate::new(fps)
        .map(|rate| rate.per_second())
        .map_err(|error| error.to_string())
}

/// The scene, and how it is lit.
#[derive(clap::Args)]
pub(super) struct SceneArgs {
    /// A scene file (.toml) or a model (.gltf, .glb, .obj, .ply, .stl) [default: the built-in scene]
    pub scene: Option<PathBuf>,
    /// How bounced light is computed
    #[arg(long, value_parser = one_of(choices::INDIRECT), default_value = "cache", help_heading = "Lighting")]
    indirect: Indirect,
    /// Whether lights cast shadows
    #[arg(long, value_enum, default_value = "on", help_heading = "Lighting")]
    shadows: Switch,
    /// About how many anchor lights carry bounced light [default: 32768, or 8192 if the scene moves]
    #[arg(long, value_name = "N", help_heading = "Lighting", value_parser = clap::value_parser!(u32).range(i64::from(*Lighting::ANCHORS.start())..=i64::from(*Lighting::ANCHORS.end())))]
    anchors: Option<u32>,
}

impl SceneArgs {
    pub fn lighting(&self) -> Lighting {
        Lighting {
            indirect: self.indirect,
            shadows: self.shadows == Switch::On,
            anchors: self.anchors,
        }
    }

    pub fn load(&self) -> Result<Scene, SceneError> {
        let _shown = super::progress::spinner("loading");
        self.scene.as_ref().map_or_else(|| Ok(Scene::built_in()), Scene::load)
    }

    pub fn load_and_warn(&self) -> Result<Scene, SceneError> {
        let scene = self.load()?;
        scene.warnings().iter().for_each(|warning| say(format!("warning: {warning}")));
        Ok(scene)
    }

    pub fn stage_of(&self, scene: Scene, gpu: &Gpu) -> Result<Stage, Failure> {
        let _shown = super::progress::spinner("lighting and compiling");
        let stage = Stage::new(gpu, scene, &self.lighting())?;
        // Measured materials are read only now.
        input_guard::check()?;
        Ok(stage)
    }

    /// Also prints the scene's warnings.
    pub fn stage(&self, gpu: &GpuArgs) -> Result<Stage, Failure> {
        // The driver starts meanwhile.
        let (gpu, scene) = std::thread::scope(|scope| {
            let opening = scope.spawn(|| gpu.open());
            let scene = self.load_and_warn();
            (opening.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), scene)
        });
        let scene = scene?;
        input_guard::check()?;
        self.stage_of(scene, &gpu?)
    }
}

/// How many bits a file may take.
#[derive(clap::Args)]
pub(super) struct RateArgs {
    /// The quantiser, from 0 (finest) to 51 [default: 26]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=51))]
    pub qp: Option<u8>,
    /// A constant bit rate, such as 4M, in place of a constant quantiser
    #[arg(long, value_name = "RATE", value_parser = parse_bitrate, conflicts_with_all = ["qp", "max_bitrate"])]
    pub bitrate: Option<u32>,
    /// Coarsen the quantiser whenever it would exceed this bit rate
    #[arg(long, value_name = "RATE", value_parser = parse_bitrate)]
    pub max_bitrate: Option<u32>,
}

impl RateArgs {
    pub fn rate(&self) -> Rate {
        Rate::chosen(self.qp, self.bitrate, self.max_bitrate)
    }
}

/// How any pictures are coded.
#[derive(clap::Args)]
pub(super) struct EncoderArgs {
    /// Which encoder to use
    #[arg(long, value_parser = one_of(choices::ENCODER), default_value = "auto", help_heading = "Encoding")]
    pub encoder: Backend,
    /// The H.264 profile
    #[arg(long, value_parser = one_of(choices::PROFILE), default_value = "high", help_heading = "Encoding")]
    pub profile: Profile,
    /// Whether masking sets each macroblock's quantiser [default: on for a scene, off for `encode`]
    #[arg(long, value_enum, help_heading = "Encoding")]
    pub aq: Option<Switch>,
    /// Frames from one key frame to the next [default: 250 in an MP4 file; elsewhere key frames only at the start and at cuts]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Encoding")]
    pub key_interval: Option<u32>,
    /// Sweep intra blocks across the picture in place of periodic key frames
    #[arg(long, help_heading = "Encoding")]
    pub intra_refresh: bool,
}

/// How rendered pictures are finished and coded.
#[derive(clap::Args)]
pub(super) struct CodingArgs {
    /// The lighting's error threshold: codec (ours), paper, paper-quantised, or a percentage such as 2%
    #[arg(long, default_value = "codec", value_name = "MODEL", help_heading = "Lighting")]
    threshold: Threshold,
    /// Whether pixels keep their shading and their shadows from frame to frame
    #[arg(long, value_enum, default_value = "on", help_heading = "Lighting")]
    reuse: Switch,
    /// How light becomes displayed colour [default: the scene file's, or neutral]
    #[arg(long, value_parser = one_of(choices::TONE_MAP), help_heading = "Lighting")]
    tone_map: Option<ToneMap>,
    /// Frames per second
    #[arg(long, default_value = "30", value_name = "F", value_parser = parse_fps, help_heading = "Encoding")]
    fps: f64,
    /// Where motion vectors come from
    #[arg(long, value_parser = one_of(choices::MOTION), default_value = "renderer", help_heading = "Encoding")]
    motion: MotionSource,
    #[command(flatten)]
    encoder: EncoderArgs,
    /// For benchmarks: every cluster gets a ray of its own, as in the papers
    #[arg(long, hide = true)]
    plain_cuts: bool,
}

impl CodingArgs {
    /// At the default rate.
    pub fn settings(&self, [width, height]: [u32; 2]) -> StreamSettings {
        let EncoderArgs { encoder, profile, aq, key_interval, intra_refresh } = self.encoder;
        StreamSettings {
            fps: self.fps,
            threshold: self.threshold,
            reuse: self.reuse == Switch::On,
            tone_map: self.tone_map.unwrap_or_default(),
            encoder,
            profile,
            motion: self.motion,
            adaptive_quantiser: aq != Some(Switch::Off),
            key_interval,
            intra_refresh,
            shares_rays: !self.plain_cuts,
            ..StreamSettings::new(width, height)
        }
    }
}
