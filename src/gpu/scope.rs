//! Named resources and constants that a family of kernels draws on.

use std::sync::Arc;

use super::{Binding, Dispatch, Draw, Gpu, GpuError, RasterState, Resource};

/// Each part of a pipeline adds what it owns under the name that WGSL declares. A kernel then
/// takes only what it uses. A clone can be extended without touching the original.
#[derive(Clone)]
pub(crate) struct Scope {
    gpu: Gpu,
    resources: Vec<(&'static str, Arc<dyn Resource + Send + Sync>)>,
    constants: Vec<(&'static str, f64)>,
}

impl Scope {
    pub fn new(gpu: &Gpu) -> Self {
        Self { gpu: gpu.clone(), resources: Vec::new(), constants: Vec::new() }
    }

    pub fn gpu(&self) -> Gpu {
        self.gpu.clone()
    }

    /// Adds a resource, or replaces the one of that name, and hands it back.
    pub fn add<R: Resource + Clone + Send + Sync + 'static>(
        &mut self,
        name: &'static str,
        resource: R,
    ) -> R {
        self.resources.retain(|(known, _)| *known != name);
        self.resources.push((name, Arc::new(resource.clone())));
        resource
    }

    /// Sets an `override` constant.
    pub fn define(&mut self, name: &'static str, value: impl Into<f64>) {
        self.constants.retain(|(known, _)| *known != name);
        self.constants.push((name, value.into()));
    }

    pub fn constant(&self, name: &str) -> Option<f64> {
        self.constants.iter().find(|(known, _)| *known == name).map(|(_, value)| *value)
    }

    pub fn has_same_constants(&self, other: &Self) -> bool {
        self.constants.iter().all(|&(name, value)| other.constant(name) == Some(value))
    }

    /// `own` comes first, so it wins over a name in the scope.
    pub fn bindings<'a>(&'a self, own: &[Binding<'a>]) -> Vec<Binding<'a>> {
        let shared =
            self.resources.iter().map(|(name, resource)| (*name, &**resource as &dyn Resource));
        own.iter().copied().chain(shared).collect()
    }

    pub fn dispatch(&self, kernel: &str, own: &[Binding]) -> Result<Dispatch, GpuError> {
        self.gpu.dispatch_with(kernel, &self.constants, &self.bindings(own))
    }

    pub fn draw(&self, kernel: &str, state: RasterState) -> Result<Draw, GpuError> {
        self.gpu.draw(kernel, state, &self.constants, &self.bindings(&[]))
    }
}
