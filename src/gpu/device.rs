//! An open device and the state that all its users share.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use super::health::Health;
use super::link::{Capabilities, Sources};
use super::pipeline_cache::PipelineCache;
use super::{Format, GpuError, Rays, adapter, faults, lock, rays, subgroups};

/// How to choose and set up the GPU.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GpuOptions {
    /// An adapter's index or part of its name. By default a real GPU comes first, then lavapipe.
    pub adapter: Option<String>,
    /// A folder whose `kernels/` and `wgsl/` files replace the embedded ones.
    pub kernels: Option<PathBuf>,
    /// Whether rays are traced by the adapter's ray queries or by Lightwire's own kernels.
    pub rays: Rays,
    /// Has a software adapter take a GPU's paths, so that tests reach them.
    pub(crate) poses_as_hardware: bool,
}

/// An open GPU. Clones share the device.
#[derive(Clone)]
pub struct Gpu(pub(super) Arc<DeviceState>);

pub(super) struct DeviceState {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub info: wgpu::AdapterInfo,
    /// What it was opened with, unless it is the caller's.
    options: OnceLock<GpuOptions>,
    /// A device of the caller's has none.
    pub pipeline_cache: OnceLock<PipelineCache>,
    pub sources: Sources,
    pub builtins: faults::Builtins,
    pub counters: Arc<Counters>,
    caches: Mutex<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>,
    singletons: Mutex<HashMap<String, Arc<dyn Any + Send + Sync>>>,
    is_timed_on_host: AtomicBool,
    pub health: Arc<Mutex<Health>>,
}

/// Running totals of the calls that a steady frame should avoid or keep few.
#[derive(Default)]
pub(crate) struct Counters {
    /// Buffers, textures, bind groups and query sets created.
    pub allocations: AtomicU64,
    pub pipelines: AtomicU64,
    pub submissions: AtomicU64,
    pub waits: AtomicU64,
    /// Bytes in live buffers and textures.
    pub bytes: AtomicU64,
}

/// The counters at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Counts {
    pub allocations: u64,
    pub pipelines: u64,
    pub submissions: u64,
    pub waits: u64,
    pub bytes: u64,
}

impl Counters {
    pub fn read(&self) -> Counts {
        let read = |counter: &AtomicU64| counter.load(Ordering::Relaxed);
        Counts {
            allocations: read(&self.allocations),
            pipelines: read(&self.pipelines),
            submissions: read(&self.submissions),
            waits: read(&self.waits),
            bytes: read(&self.bytes),
        }
    }
}

pub(super) fn count(counter: &AtomicU64) {
    counter.fetch_add(1, Ordering::Relaxed);
}

/// WebGPU's default limits, so that no kernel comes to depend on more, with sizes as large as
/// the adapter allows, so that large scenes fit. The storage textures are for `storage_loads.rs`.
fn limits_for(adapter: &wgpu::Adapter) -> wgpu::Limits {
    let offered = adapter.limits();
    wgpu::Limits {
        max_buffer_size: offered.max_buffer_size,
        max_storage_textures_per_shader_stage: offered.max_storage_textures_per_shader_stage,
        max_storage_buffer_binding_size: offered.max_storage_buffer_binding_size,
        ..wgpu::Limits::defaults().or_worse_values_from(&offered).using_resolution(offered)
    }
}

impl Gpu {
    /// Opens the adapter that `options` select.
    pub fn open(options: &GpuOptions) -> Result<Self, GpuError> {
        Self::open_within(options, limits_for)
    }

    pub(crate) fn open_within(
        options: &GpuOptions,
        limits_for: fn(&wgpu::Adapter) -> wgpu::Limits,
    ) -> Result<Self, GpuError> {
        let sources = Sources::new(options.kernels.as_deref())?;
        let adapter = adapter::choose(options.adapter.as_deref())?;
        let info = adapter.get_info();
        let ray_queries = options.rays.uses_queries(&info, adapter.features())?;
        let wanted = wgpu::Features::TIMESTAMP_QUERY
            | wgpu::Features::SUBGROUP
            | wgpu::Features::PIPELINE_CACHE
            | wgpu::Features::TEXTURE_COMPRESSION_BC;
        let mut descriptor = wgpu::DeviceDescriptor {
            label: Some("lightwire"),
            required_features: adapter.features() & wanted,
            required_limits: limits_for(&adapter),
            // Small blocks give each picture-sized texture its own allocation, with nothing wasted.
            memory_hints: wgpu::MemoryHints::Manual {
                suballocated_device_memory_block_size: 4 << 20..4 << 20,
            },
            ..Default::default()
        };
        if ray_queries {
            rays::request(&mut descriptor, &adapter);
        }
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).map_err(|error| {
                GpuError::Open { adapter: adapter::describe(&info), reason: error.to_string() }
            })?;
        let health = Health::watch(&device);
        let gpu = Self::around(device, queue, sources, ray_queries, health);
        gpu.0.options.get_or_init(|| options.clone());
        if let Some(cache) = PipelineCache::open(&gpu.0.device, &info) {
            gpu.0.pipeline_cache.get_or_init(|| cache);
        }
        gpu.check()?;
        Ok(gpu)
    }

    /// Lavapipe compiles a kernel at its first dispatch, and holds up the whole queue meanwhile. It
    /// does so again when a side of one of its textures starts or ceases to be a power of two.
    pub(crate) fn compiles_in_queue(&self) -> bool {
        self.0.info.backend == wgpu::Backend::Vulkan && self.0.info.driver == "llvmpipe"
    }

    /// Works on a device that the caller owns, and its `queue`. That needs WebGPU's default limits
    /// and no feature; timestamps and ray queries are used if it has them.
    ///
    /// Its error handlers stay the caller's, and hear nothing of Lightwire's calls.
    pub fn from_device(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let uses_queries = Rays::Auto.uses_queries(&device.adapter_info(), device.features());
        let (sources, uses_queries) = (Sources::default(), uses_queries.unwrap_or(false));
        Self::around(device.clone(), queue.clone(), sources, uses_queries, Arc::default())
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    fn around(
        device: wgpu::Device,
        queue: wgpu::Queue,
        sources: Sources,
        ray_queries: bool,
        health: Arc<Mutex<Health>>,
    ) -> Self {
        let info = device.adapter_info();
        let rg_stores = info.backend != wgpu::Backend::Gl;
        let subgroups = subgroups::ordered_lanes(&device, &queue);
        Self(Arc::new(DeviceState {
            health,
            options: OnceLock::new(),
            pipeline_cache: OnceLock::new(),
            builtins: faults::Builtins::new(&device, &queue),
            device,
            queue,
            info,
            sources: sources.with(Capabilities { ray_queries, rg_stores, subgroups }),
            caches: Mutex::default(),
            singletons: Mutex::default(),
            counters: Arc::default(),
            is_timed_on_host: AtomicBool::new(false),
        }))
    }

    /// The device's one `T`, in which a module keeps what it has compiled or pooled.
    pub(super) fn cache<T: Any + Default + Send>(&self) -> Arc<Mutex<T>> {
        let mut caches = lock(&self.0.caches);
        let cache = caches.entry(TypeId::of::<T>()).or_insert_with(|| Arc::<Mutex<T>>::default());
        Arc::clone(cache).downcast().expect("it is filed under its type")
    }

    /// The value that lives under `name` for as long as the device does. It is made on first use.
    pub(crate) fn singleton<T: Any + Send + Sync, E>(
        &self,
        name: &str,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let mut singletons = lock(&self.0.singletons);
        if let Some(known) = singletons.get(name).and_then(|it| Arc::clone(it).downcast().ok()) {
            return Ok(known);
        }
        let made = Arc::new(make()?);
        singletons.insert(name.to_owned(), made.clone());
        Ok(made)
    }

    /// The adapter's name, API and driver, for people to read.
    pub fn adapter(&self) -> String {
        adapter::describe(&self.0.info)
    }

    /// Descriptions of all usable adapters, best first.
    pub(crate) fn list_adapters() -> Vec<String> {
        adapter::list()
    }

    pub(crate) fn is_software(&self) -> bool {
        adapter::is_software(&self.0.info)
    }

    /// Whether kernels are compiled for each scene's features. A software adapter runs both sides of
    /// a branch, while a GPU is better served by one set of kernels that is compiled once.
    pub(crate) fn specialises(&self) -> bool {
        self.is_software() && !self.0.options.get().is_some_and(|options| options.poses_as_hardware)
    }

    /// wgpu's OpenGL back end cannot bind a multisampled texture.
    pub(crate) fn reads_multisampled(&self) -> bool {
        self.0.info.backend != wgpu::Backend::Gl
    }

    pub(crate) fn has_block_compression(&self) -> bool {
        self.0.device.features().contains(wgpu::Features::TEXTURE_COMPRESSION_BC)
    }

    pub(super) fn pipeline_cache(&self) -> Option<&wgpu::PipelineCache> {
        self.0.pipeline_cache.get().map(|cache| &cache.raw)
    }

    /// The format of `texture_storage_pairs` in `wgsl/pairs.wgsl`.
    pub(crate) fn pair_format(&self) -> Format {
        if self.0.sources.capabilities().rg_stores { Format::Rg32Uint } else { Format::Rgba32Uint }
    }

    pub(crate) fn uses_ray_queries(&self) -> bool {
        self.0.sources.capabilities().ray_queries
    }

    pub(crate) fn has_timestamps(&self) -> bool {
        self.0.device.features().contains(wgpu::Features::TIMESTAMP_QUERY)
    }

    /// From now on, waits for every pass and times it on the host. That stalls the device, but
    /// needs no timestamps.
    pub(crate) fn time_on_host(&self) {
        self.0.is_timed_on_host.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_timed_on_host(&self) -> bool {
        self.0.is_timed_on_host.load(Ordering::Relaxed)
    }

    pub(crate) fn limits(&self) -> wgpu::Limits {
        self.0.device.limits()
    }

    pub(crate) fn counters(&self) -> &Counters {
        &self.0.counters
    }
}

impl std::fmt::Debug for Gpu {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Gpu").field(&self.adapter()).finish()
    }
}
