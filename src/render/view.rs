//! One camera's rendering of a [`World`].

use glam::Vec2;

use super::cache::{self, CacheView};
use super::exact::ExactLight;
use super::fragments::{Fragments, fragment_texture};
use super::lightcuts::Lightcuts;
use super::reproject::Reprojection;
use super::space::Eye;
use super::visibility::Visibility;
use super::{Accuracy, ToneMap, World};
use crate::coupling::MotionField;
use crate::gpu::{Buffer, Commands, Dispatch, Format, GpuError, Scope, Texture, Uniform};
use crate::scene::Camera;

/// What to render in one frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shot {
    pub camera: Camera,
    /// Moves the picture by a fraction of a pixel.
    pub shift: Vec2,
    pub accuracy: Accuracy,
    /// Whether thresholds follow surfaces from frame to frame, or stay where they are on screen.
    pub compensates_motion: bool,
}

/// Where the light that lightcuts compute comes from.
enum Gathering {
    Cached(Box<CacheView>),
    Exact(Box<ExactLight>),
    Nothing,
}

pub(crate) struct View {
    /// sRGB-coded.
    pub picture: Texture,
    /// Exposed, before tone mapping.
    pub luminance: Texture,
    pub(super) scope: Scope,
    pub(super) tone_map: ToneMap,
    camera: Uniform<Eye>,
    pub(super) eye: Eye,
    visibility: Visibility,
    pub(super) fragments: Fragments,
    reprojection: Reprojection,
    gathering: Gathering,
    compose: Dispatch,
}

impl View {
    /// After this many frames of an unchanging scene and camera, the picture no longer changes.
    pub const FRAMES_TO_SETTLE: u32 = cache::TURNS + 2;

    pub fn new(world: &World, size: [u32; 2], tone_map: ToneMap) -> Result<Self, GpuError> {
        let mut scope = world.scope.clone();
        let gpu = scope.gpu();
        scope.define("TONE_MAP", tone_map.code());
        let camera = scope.add("camera", gpu.uniform("camera")?);
        let visibility = Visibility::new(&mut scope, world, size)?;
        let fragments = Fragments::new(&mut scope, size)?;
        let reprojection = Reprojection::new(&mut scope, size, world.moving_triangles.clone())?;
        let indirect =
            scope.add("fragment_indirect", fragment_texture(&scope, "gathered light", size)?);
        let gathering = match (&world.sightlines, &world.records) {
            (None, _) => Gathering::Nothing,
            (Some(sightlines), None) => {
                Gathering::Exact(Box::new(ExactLight::new(&scope, sightlines, &indirect)?))
            }
            (Some(sightlines), Some(records)) => Gathering::Cached(Box::new(CacheView::new(
                &scope, records, sightlines, &fragments, &indirect,
            )?)),
        };
        let picture = gpu.texture("the picture", size, Format::Rgba8Unorm)?;
        let luminance = gpu.texture("luminance", size, Format::R32Float)?;
        let compose = scope.dispatch(
            "render/compose",
            &[("picture_out", &picture), ("luminance_out", &luminance)],
        )?;
        Ok(Self {
            picture,
            luminance,
            scope,
            tone_map,
            camera,
            eye: Eye::default(),
            visibility,
            fragments,
            reprojection,
            gathering,
            compose,
        })
    }

    pub fn motion(&self) -> &MotionField {
        &self.reprojection.motion
    }

    /// The first channel holds the bits of the thresholds that were carried into this frame, or zero.
    pub fn budgets(&self) -> &Texture {
        &self.reprojection.budgets
    }

    /// For the caller to fill after each frame, in exposed luminance.
    pub fn thresholds(&self) -> &Texture {
        &self.reprojection.thresholds
    }

    fn lightcuts(&self) -> Option<&Lightcuts> {
        match &self.gathering {
            Gathering::Cached(cache) => Some(&cache.lightcuts),
            Gathering::Exact(exact) => Some(&exact.lightcuts),
            Gathering::Nothing => None,
        }
    }

    /// A [`CutTotals`](super::CutTotals) for the latest frame, if the scene needs lightcuts.
    pub fn cut_totals(&self) -> Option<&Buffer> {
        self.lightcuts().map(|lightcuts| &lightcuts.totals)
    }

    pub fn is_exact(&self) -> bool {
        matches!(self.gathering, Gathering::Exact(_))
    }

    /// Whether to keep each pixel's cut size, for the map of them.
    pub fn keep_cut_sizes(&mut self, is_wanted: bool) -> Result<(), GpuError> {
        match &mut self.gathering {
            Gathering::Cached(cache) => cache.gather.keep_cut_sizes(is_wanted),
            Gathering::Exact(_) | Gathering::Nothing => Ok(()),
        }
    }

    /// The next frame has nothing to do with the last.
    pub fn forget_history(&mut self) {
        self.reprojection.forget();
    }

    pub fn record(&mut self, commands: &mut Commands, world: &World, shot: &Shot) {
        let size = self.picture.size();
        let eye = world.space.eye(&shot.camera, size, shot.shift);
        self.eye = eye;
        let has_history = self.reprojection.has_history();
        commands.gpu().write_uniform(&self.camera, &eye);
        self.visibility.record(commands, &world.chunks, &eye);
        self.fragments.record(commands);
        self.reprojection.record(commands, &eye, shot.compensates_motion);
        if let Some(lightcuts) = self.lightcuts() {
            lightcuts.begin_frame(commands, shot.accuracy, self.tone_map.code(), world.change);
        }
        match &mut self.gathering {
            Gathering::Cached(cache) => cache.record(commands, has_history),
            Gathering::Exact(exact) => exact.record(commands),
            Gathering::Nothing => {}
        }
        commands.run(&self.compose, size);
    }
}
