//! Compute kernels: loading them, and binding resources to them by name.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::device::{count, lock};
use super::link::Linked;
use super::reflect::{self, STEP_BINDING, Slot};
use super::{Gpu, GpuError, Resource};

/// A WGSL variable's name and the resource for it.
pub(crate) type Binding<'a> = (&'a str, &'a dyn Resource);

/// Lavapipe in Mesa 22.3 corrupts its own memory when a branch depends on a fourth uniform buffer.
const MAX_UNIFORMS: usize = 3;

/// A kernel that declares a constant of this name gets its workgroup memory unzeroed.
const CLEARS_OWN_MEMORY: &str = "CLEARS_OWN_WORKGROUP_MEMORY";

/// A compiled module and the layout of its bindings.
pub(super) struct Program {
    pub name: Arc<str>,
    pub module: wgpu::ShaderModule,
    pub pipeline_layout: wgpu::PipelineLayout,
    pub workgroup_size: [u32; 3],
    group_layout: wgpu::BindGroupLayout,
    slots: Vec<Slot>,
    overrides: Vec<String>,
    clears_own_memory: bool,
    source_bytes: usize,
}

/// A compute pipeline. Clones share it.
#[derive(Clone)]
pub(crate) struct Kernel {
    pub(super) program: Arc<Program>,
    constants: Arc<[(String, f64)]>,
    pipeline: Arc<OnceLock<wgpu::ComputePipeline>>,
}

impl Kernel {
    pub(super) fn pipeline(&self, gpu: &Gpu) -> &wgpu::ComputePipeline {
        self.pipeline.get_or_init(|| {
            let constants: Vec<_> =
                self.constants.iter().map(|(name, value)| (&**name, *value)).collect();
            count(&gpu.counters().pipelines);
            gpu.0.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&self.program.name),
                layout: Some(&self.program.pipeline_layout),
                module: &self.program.module,
                entry_point: None,
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &constants,
                    zero_initialize_workgroup_memory: !self.program.clears_own_memory,
                },
                cache: None,
            })
        })
    }
}

/// A kernel with its resources, ready to be recorded any number of times.
#[derive(Clone)]
pub(crate) struct Dispatch {
    pub(super) kernel: Kernel,
    pub(super) group: wgpu::BindGroup,
}

impl Program {
    pub fn new(gpu: &Gpu, name: &str, linked: &Linked) -> Result<Self, GpuError> {
        let (module, info) = linked.compile()?;
        let entry_point = (module.entry_points.first())
            .ok_or_else(|| linked.error(None, "has no entry point".to_owned()))?;
        let workgroup_size = entry_point.workgroup_size;
        let slots = reflect::slots(&module, &info);
        let uniforms = slots.iter().filter(|slot| slot.is_uniform()).count();
        if uniforms > MAX_UNIFORMS {
            let message =
                format!("uses {uniforms} uniform buffers, and {MAX_UNIFORMS} is the most");
            return Err(linked.error(None, message));
        }
        let overrides = module.overrides.iter().filter_map(|(_, item)| item.name.clone()).collect();
        let clears_own_memory = module
            .constants
            .iter()
            .any(|(_, item)| item.name.as_deref() == Some(CLEARS_OWN_MEMORY));
        let (device, label) = (&gpu.0.device, Some(name));
        let entries: Vec<_> = slots.iter().map(|slot| slot.entry).collect();
        let group_layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label,
            entries: &entries,
        });
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&group_layout)],
            immediate_size: 0,
        });
        let source = wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module));
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
        gpu.check()?;
        Ok(Self {
            name: name.into(),
            module,
            pipeline_layout,
            workgroup_size,
            group_layout,
            slots,
            overrides,
            clears_own_memory,
            source_bytes: linked.text.len(),
        })
    }

    /// Those of `constants` that the module declares, so that one list can serve several kernels.
    pub fn declared<'a>(&self, constants: &[(&'a str, f64)]) -> Vec<(&'a str, f64)> {
        let is_declared = |name: &str| self.overrides.iter().any(|known| known == name);
        constants.iter().copied().filter(|(name, _)| is_declared(name)).collect()
    }

    pub fn uses_steps(&self) -> bool {
        self.slots.iter().any(|slot| slot.name == STEP_BINDING)
    }

    pub fn bind(&self, gpu: &Gpu, bindings: &[Binding]) -> Result<wgpu::BindGroup, GpuError> {
        let entries = self.slots.iter().map(|slot| {
            let resource =
                self.resolve(gpu, slot, bindings).map_err(|problem| GpuError::Binding {
                    kernel: self.name.to_string(),
                    name: slot.name.clone(),
                    problem,
                })?;
            Ok(wgpu::BindGroupEntry { binding: slot.entry.binding, resource })
        });
        let entries = entries.collect::<Result<Vec<_>, GpuError>>()?;
        count(&gpu.counters().allocations);
        let group = gpu.0.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some(&self.name),
            layout: &self.group_layout,
            entries: &entries,
        });
        gpu.check()?;
        Ok(group)
    }

    fn resolve<'a>(
        &self,
        gpu: &'a Gpu,
        slot: &Slot,
        bindings: &[Binding<'a>],
    ) -> Result<wgpu::BindingResource<'a>, String> {
        let builtins = &gpu.0.builtins;
        match slot.name.as_str() {
            STEP_BINDING => Ok(wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: &builtins.steps,
                offset: 0,
                size: wgpu::BufferSize::new(16),
            })),
            "kernel_faults" => Ok(builtins.faults.as_entire_binding()),
            name => {
                let (_, resource) =
                    bindings.iter().find(|(given, _)| *given == name).ok_or("was not supplied")?;
                resource.check_layout(&slot.offsets)?;
                Ok(resource.binding())
            }
        }
    }
}

impl Gpu {
    /// The kernel in `kernels/<name>.wgsl`, compiled once per device.
    pub(crate) fn kernel(&self, name: &str) -> Result<Kernel, GpuError> {
        self.kernel_with(name, &[])
    }

    /// The same, with values for its `override` constants.
    pub(crate) fn kernel_with(
        &self,
        name: &str,
        constants: &[(&str, f64)],
    ) -> Result<Kernel, GpuError> {
        let key = format!("{name}{constants:?}");
        if let Some(kernel) = lock(&self.0.kernels).get(&key) {
            return Ok(kernel.clone());
        }
        let kernel = self.compile_kernel(name, &self.0.sources.link(name)?, constants)?;
        lock(&self.0.kernels).insert(key, kernel.clone());
        Ok(kernel)
    }

    pub(super) fn compile_kernel(
        &self,
        name: &str,
        linked: &Linked,
        constants: &[(&str, f64)],
    ) -> Result<Kernel, GpuError> {
        let program = Program::new(self, name, linked)?;
        let declared = program.declared(constants).into_iter();
        let constants = declared.map(|(name, value)| (name.to_owned(), value)).collect();
        let kernel = Kernel { program: Arc::new(program), constants, pipeline: Arc::default() };
        lock(&self.0.unbuilt_kernels).push(kernel.clone());
        Ok(kernel)
    }

    /// Has the driver build the kernels that were loaded since the last call. That is much of the
    /// start-up, so it waits until they are needed, and then uses all cores.
    pub(super) fn build_kernels(&self) -> Result<(), GpuError> {
        let mut kernels = std::mem::take(&mut *lock(&self.0.unbuilt_kernels));
        if kernels.is_empty() {
            return Ok(());
        }
        // The longest come first, so that no core is left alone with one at the end.
        kernels.sort_by_key(|kernel| std::cmp::Reverse(kernel.program.source_bytes));
        kernels
            .iter()
            .par_bridge()
            .for_each(|kernel| self.noting_errors(|| _ = kernel.pipeline(self)));
        self.check()
    }

    /// Gives each resource that `kernel` uses the one of the same name in `bindings`.
    /// Spare bindings are ignored, so that one list can serve several kernels.
    pub(crate) fn bind(&self, kernel: &Kernel, bindings: &[Binding]) -> Result<Dispatch, GpuError> {
        Ok(Dispatch { kernel: kernel.clone(), group: kernel.program.bind(self, bindings)? })
    }

    /// Loads the kernel `name` and binds it.
    pub(crate) fn dispatch(&self, name: &str, bindings: &[Binding]) -> Result<Dispatch, GpuError> {
        self.bind(&self.kernel(name)?, bindings)
    }
}
