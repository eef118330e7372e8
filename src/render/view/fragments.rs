//! From the list of fragments to be shaded to their pixels' colours; see `wgsl/render/view/shading.wgsl`.

use glam::Vec2;

use super::FrameRequest;
use super::lists::List;
use crate::gpu::{Commands, Dispatch, Format, GpuError, Scope, Texture, Uniform, uniform_struct};
use crate::scene::ToneMap;

/// Larger pictures get larger cells of cached light, as they get larger records.
pub(super) const PIXELS_AT_FINEST: usize = 1280 * 720;

/// Of one reflection.
const MOST_SAMPLES: u32 = 8; // Empirical: bench reflections.

uniform_struct! {
    pub(super) struct ShadingSettings {
        relative_error: f32,
        code_error: f32,
        tone_map: u32,
        share_below: f32,
        jitter: Vec2,
        most_samples: u32,
        cell_scale: f32,
        frame: u32,
        since_change: u32,
        since_jump: u32,
        noise_gain: f32,
    }
}

/// What the stages of a frame pass to each other.
pub(super) struct Workspace {
    /// The fragments to be shaded.
    pub shaded: List,
    /// For contact shadows, and then for reflections. It has no room if the scene has neither.
    pub spare: List,
    /// The stages before shading borrow it.
    pub radiance: Texture,
    settings: Uniform<ShadingSettings>,
    cell_scale: f32,
}

/// A texture with a texel for every fragment of a picture of `size`.
pub(super) fn fragment_texture(
    scope: &Scope,
    label: &str,
    [width, height]: [u32; 2],
    format: Format,
) -> Result<Texture, GpuError> {
    scope.gpu().texture(label, [width, 2 * height], format)
}

impl Workspace {
    /// Adds the fragments' radiance and `shading_settings` to `scope`.
    pub fn new(scope: &mut Scope, size: [u32; 2], needs_spare: bool) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let radiance = fragment_texture(scope, "the fragments' light", size, gpu.pair_format())?;
        scope.add("fragment_radiance", radiance.clone());
        Ok(Self {
            shaded: List::new(&gpu, size)?,
            spare: List::new(&gpu, if needs_spare { size } else { [0; 2] })?,
            radiance: scope.add("radiance_out", radiance),
            settings: scope.add("shading_settings", gpu.uniform("shading settings")?),
            cell_scale: (size[0] as f32 * size[1] as f32 / PIXELS_AT_FINEST as f32).sqrt().max(1.0),
        })
    }

    /// `hit_times` are those of the cache for reflections.
    pub fn begin_frame(
        &self,
        commands: &Commands,
        request: &FrameRequest,
        tone_map: ToneMap,
        hit_times: [u32; 3],
    ) {
        let [frame, since_change, since_jump] = hit_times;
        let settings = ShadingSettings {
            relative_error: request.accuracy.relative_error,
            code_error: request.accuracy.code_error,
            tone_map: tone_map.code(),
            share_below: request.accuracy.share_below,
            jitter: 0.5 + 2.0 * request.shift,
            most_samples: if request.is_draft { 1 } else { MOST_SAMPLES },
            cell_scale: self.cell_scale,
            frame,
            since_change,
            since_jump,
            noise_gain: request.accuracy.noise_gain,
        };
        commands.gpu().write_uniform(&self.settings, &settings);
    }
}

pub(super) struct Shading {
    list: List,
    shade: Dispatch,
    compose: Dispatch,
}

impl Shading {
    pub fn new(scope: &Scope, list: &List, kernel: &str) -> Result<Self, GpuError> {
        Ok(Self {
            shade: scope.dispatch(kernel, &list.read())?,
            compose: scope.dispatch("render/view/compose", &list.read())?,
            list: list.clone(),
        })
    }

    pub fn record_shading(&self, commands: &mut Commands) {
        commands.run_over(&self.shade, &self.list.count);
    }

    pub fn record_composing(&self, commands: &mut Commands) {
        commands.run_over(&self.compose, &self.list.count);
    }
}
