//! Whether a device traces rays with its ray queries.

use super::{GpuError, adapter};

/// What traces shadow rays and photons.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rays {
    /// Ray queries on a real GPU that has them, and otherwise Lightwire's own kernels.
    #[default]
    Auto,
    /// The adapter's ray queries. Opening an adapter without them is an error.
    Hardware,
    /// Lightwire's own kernels, on any adapter.
    Software,
}

impl Rays {
    pub(super) fn uses_queries(
        self,
        info: &wgpu::AdapterInfo,
        features: wgpu::Features,
    ) -> Result<bool, GpuError> {
        let are_offered = features.contains(wgpu::Features::EXPERIMENTAL_RAY_QUERY);
        match self {
            // A software adapter's queries are far slower than our own hierarchy.
            Self::Auto => Ok(are_offered && !adapter::is_software(info)),
            Self::Hardware if are_offered => Ok(true),
            Self::Hardware => Err(GpuError::NoRayQueries { adapter: adapter::describe(info) }),
            Self::Software => Ok(false),
        }
    }
}

pub(super) fn request(descriptor: &mut wgpu::DeviceDescriptor, adapter: &wgpu::Adapter) {
    descriptor.required_features |= wgpu::Features::EXPERIMENTAL_RAY_QUERY;
    descriptor.required_limits =
        descriptor.required_limits.clone().using_acceleration_structure_values(adapter.limits());
    // SAFETY: wgpu asks callers to accept that its experimental features may have bugs. Ray
    // queries are the only one that is requested, and `Rays::Software` avoids them.
    descriptor.experimental_features = unsafe { wgpu::ExperimentalFeatures::enabled() };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auto_takes_queries_only_on_a_real_gpu_that_has_them() {
        let software = crate::gpu::testing::gpu().0.info.clone();
        let software = wgpu::AdapterInfo { device_type: wgpu::DeviceType::Cpu, ..software };
        let real =
            wgpu::AdapterInfo { device_type: wgpu::DeviceType::DiscreteGpu, ..software.clone() };
        let (with, without) = (wgpu::Features::EXPERIMENTAL_RAY_QUERY, wgpu::Features::empty());
        assert!(Rays::Auto.uses_queries(&real, with).unwrap());
        assert!(!Rays::Auto.uses_queries(&real, without).unwrap());
        assert!(!Rays::Auto.uses_queries(&software, with).unwrap());
        assert!(Rays::Hardware.uses_queries(&software, with).unwrap());
        assert!(Rays::Hardware.uses_queries(&real, without).is_err());
        assert!(!Rays::Software.uses_queries(&real, with).unwrap());
    }
}
