//! Raster passes, for visibility and shadow maps. Vertices are pulled from bindings, and depth is
//! reversed: zero is far away.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::device::count;
use super::group::Group;
use super::lock;
use super::program::Program;
use super::{Binding, Commands, Format, Gpu, GpuError, Texture};

type RasterCache = HashMap<String, Arc<RasterKernel>>;

/// The fixed-function part of a raster pipeline.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RasterState {
    pub color: Option<Format>,
    pub samples: u32,
    /// Whether the file's fragment entry point runs. Depth alone needs none.
    pub has_fragment_stage: bool,
    /// Write depth without testing it, to clear part of a target.
    pub overwrites_depth: bool,
    pub culls_back_faces: bool,
}

/// Compiled once per device.
pub(super) struct RasterKernel {
    pub program: Program,
    pipeline: wgpu::RenderPipeline,
}

/// A raster pipeline with its resources.
pub(crate) struct Draw {
    pub(super) kernel: Arc<RasterKernel>,
    pub(super) group: Group,
}

/// A raster pass being recorded.
pub(crate) struct RasterPass<'a> {
    raw: wgpu::RenderPass<'a>,
    gpu: &'a Gpu,
    draws: u32,
    triangles: u64,
}

impl Gpu {
    /// Loads the vertex and fragment stages in `kernels/<name>.wgsl`, and binds them by name.
    pub(crate) fn draw(
        &self,
        name: &str,
        state: RasterState,
        constants: &[(&str, f64)],
        bindings: &[Binding],
    ) -> Result<Draw, GpuError> {
        let parsed = self.parsed(name)?;
        let (constants, loads) = (parsed.declared(constants), parsed.storage_loads(self, bindings));
        let key = format!("{name}{constants:?}{loads:?}{state:?}");
        let known = lock(&self.cache::<RasterCache>()).get(&key).cloned();
        let compile =
            || self.compile_raster(Program::new(self, &parsed, &loads)?, state, &constants);
        let kernel = known.map_or_else(|| compile().map(Arc::new), Ok)?;
        lock(&self.cache::<RasterCache>()).insert(key, Arc::clone(&kernel));
        Ok(Draw { group: Group::Fixed(kernel.program.bind(self, bindings)?), kernel })
    }

    fn compile_raster(
        &self,
        program: Program,
        state: RasterState,
        constants: &[(&str, f64)],
    ) -> Result<RasterKernel, GpuError> {
        let (module, constants) = program.shader(self, constants);
        let options = wgpu::PipelineCompilationOptions { constants, ..Default::default() };
        let targets: Vec<_> = state.color.iter().map(|&format| Some(format.into())).collect();
        let compare = match state.overwrites_depth {
            true => wgpu::CompareFunction::Always,
            false => wgpu::CompareFunction::Greater,
        };
        count(&self.counters().pipelines);
        let pipeline = self.0.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(&program.name),
            layout: Some(&program.pipeline_layout),
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: None,
                compilation_options: options.clone(),
                buffers: &[],
            },
            fragment: state.has_fragment_stage.then_some(wgpu::FragmentState {
                module: &module,
                entry_point: None,
                compilation_options: options,
                targets: &targets,
            }),
            primitive: wgpu::PrimitiveState {
                cull_mode: state.culls_back_faces.then_some(wgpu::Face::Back),
                ..Default::default()
            },
            depth_stencil: Some(wgpu::DepthStencilState {
                format: Format::Depth32Float,
                depth_write_enabled: Some(true),
                depth_compare: Some(compare),
                stencil: wgpu::StencilState::default(),
                bias: wgpu::DepthBiasState::default(),
            }),
            multisample: wgpu::MultisampleState { count: state.samples, ..Default::default() },
            multiview_mask: None,
            cache: self.pipeline_cache(),
        });
        self.check()?;
        Ok(RasterKernel { program, pipeline })
    }

    /// A sampler that filters the results of depth tests: 1 where the reference is in front.
    pub(crate) fn depth_test_sampler(&self) -> wgpu::Sampler {
        self.0.device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            compare: Some(wgpu::CompareFunction::GreaterEqual),
            ..Default::default()
        })
    }
}

impl Commands {
    /// Records a raster pass, timed under `name`. The targets are cleared to zero, unless
    /// `keeps_contents`.
    pub fn raster(
        &mut self,
        name: &str,
        color: Option<&Texture>,
        depth: &Texture,
        keeps_contents: bool,
        record: impl FnOnce(&mut RasterPass),
    ) {
        self.time_pass_on_host();
        let timestamp_writes =
            self.timer.begin_pass(&self.gpu, &name.into(), 0, 0).map(|(query_set, index)| {
                wgpu::RenderPassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: Some(index),
                    end_of_pass_write_index: Some(index + 1),
                }
            });
        let color = color.map(|texture| wgpu::RenderPassColorAttachment {
            view: &texture.view,
            depth_slice: None,
            resolve_target: None,
            ops: match keeps_contents {
                true => wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store },
                false => wgpu::Operations::default(),
            },
        });
        let load = if keeps_contents { wgpu::LoadOp::Load } else { wgpu::LoadOp::Clear(0.0) };
        let raw = self.encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some(name),
            color_attachments: if color.is_some() { std::slice::from_ref(&color) } else { &[] },
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth.view,
                depth_ops: Some(wgpu::Operations { load, store: wgpu::StoreOp::Store }),
                stencil_ops: None,
            }),
            timestamp_writes,
            ..Default::default()
        });
        let (draws, triangles) = {
            let mut pass = RasterPass { raw, gpu: &self.gpu, draws: 0, triangles: 0 };
            record(&mut pass);
            (pass.draws, pass.triangles)
        };
        self.timer.end_pass(draws, triangles);
    }
}

impl RasterPass<'_> {
    /// Maps later draws to the rectangle at `corner`, and confines them to it.
    pub fn set_viewport(&mut self, corner: [u32; 2], size: [u32; 2]) {
        let [[x, y], [width, height]] = [corner, size].map(|pair| pair.map(|value| value as f32));
        self.raw.set_viewport(x, y, width, height, 0.0, 1.0);
        self.set_scissor(corner, size);
    }

    /// Confines later draws to a part of the viewport.
    pub fn set_scissor(&mut self, [x, y]: [u32; 2], [width, height]: [u32; 2]) {
        self.raw.set_scissor_rect(x, y, width, height);
    }

    /// Draws runs of triangles. The vertex stage sees `instance` as its instance index.
    pub fn draw(&mut self, draw: &Draw, runs: impl IntoIterator<Item = Range<u32>>, instance: u32) {
        self.raw.set_pipeline(&draw.kernel.pipeline);
        self.raw.set_bind_group(0, &draw.group.present(self.gpu, &draw.kernel.program), &[]);
        for run in runs {
            self.raw.draw(3 * run.start..3 * run.end, instance..instance + 1);
            self.draws += 1;
            self.triangles += run.len() as u64;
        }
    }
}
