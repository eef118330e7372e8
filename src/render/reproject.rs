//! A view's history, and the kernel that looks each pixel up in it.

use std::ops::Range;

use super::space::Eye;
use crate::coupling::MotionField;
use crate::gpu::{
    Commands, Dispatch, Format, GpuError, Scope, Texture, Uniform, table_extent, uniform_struct,
};

uniform_struct! {
    struct Settings { has_history: u32, compensates_motion: u32, first_moving_triangle: u32 }
}

pub(super) struct Reprojection {
    /// `wgsl/render/budget.wgsl` describes them.
    pub budgets: Texture,
    pub motion: MotionField,
    /// What the next frame will carry over. The caller writes them after each frame.
    pub thresholds: Texture,
    previous_eye: Option<Eye>,
    moving_triangles: Range<usize>,
    settings: Uniform<Settings>,
    previous_camera: Uniform<Eye>,
    previous_budgets: Texture,
    reproject: Dispatch,
    keep_corners: Dispatch,
}

impl Reprojection {
    /// Adds `pixel_budgets` to `scope`.
    pub fn new(
        scope: &mut Scope,
        size: [u32; 2],
        moving_triangles: Range<usize>,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let budgets =
            scope.add("pixel_budgets", gpu.texture("pixel budgets", size, Format::Rgba32Uint)?);
        let motion = MotionField::new(&gpu, size)?;

        let mut scope = scope.clone();
        scope.define("HAS_MOTION", !moving_triangles.is_empty());
        scope.define("FIRST_CORNER", 3 * moving_triangles.start as u32);
        let previous_budgets = gpu.texture("previous budgets", size, Format::Rgba32Uint)?;
        let previous_budgets = scope.add("previous_budgets", previous_budgets);
        let corners =
            gpu.table("previous corners", 3 * moving_triangles.len(), Format::Rgba32Uint)?;
        let corners = scope.add("previous_corners", corners);
        let thresholds =
            scope.add("previous_thresholds", gpu.texture("thresholds", size, Format::R32Float)?);
        Ok(Self {
            settings: scope.add("reprojection", gpu.uniform("reprojection")?),
            previous_camera: scope.add("previous_camera", gpu.uniform("previous camera")?),
            reproject: scope.dispatch(
                "render/reproject",
                &[("budgets_out", &budgets), ("motion_out", &motion.vectors)],
            )?,
            keep_corners: scope.dispatch("render/keep_corners", &[("corners_out", &corners)])?,
            budgets,
            motion,
            thresholds,
            previous_eye: None,
            moving_triangles,
            previous_budgets,
        })
    }

    pub fn has_history(&self) -> bool {
        self.previous_eye.is_some()
    }

    pub fn forget(&mut self) {
        self.previous_eye = None;
    }

    pub fn record(&mut self, commands: &mut Commands, eye: &Eye, compensates_motion: bool) {
        let settings = Settings {
            has_history: self.has_history().into(),
            compensates_motion: compensates_motion.into(),
            first_moving_triangle: self.moving_triangles.start as u32,
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        commands
            .gpu()
            .write_uniform(&self.previous_camera, &self.previous_eye.replace(*eye).unwrap_or(*eye));
        commands.run(&self.reproject, eye.size.to_array());
        commands.copy_texture(&self.budgets, &self.previous_budgets);
        if !self.moving_triangles.is_empty() {
            commands.run(&self.keep_corners, table_extent(3 * self.moving_triangles.len()));
        }
    }
}
