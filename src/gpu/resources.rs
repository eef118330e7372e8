//! Buffers, uniforms, textures and the buffers that bring results back.

use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::Pod;
use wgpu::{BufferUsages, TextureUsages};

use super::device::{Counters, count};
use super::{Format, Gpu, GpuError};

/// Anything that a WGSL variable can be bound to.
pub(crate) trait Resource {
    fn binding(&self) -> wgpu::BindingResource<'_>;

    fn as_texture(&self) -> Option<&Texture> {
        None
    }

    /// Compares the host's layout with the names and offsets of a WGSL struct's members.
    fn check_layout(&self, _members: &[(String, u32)]) -> Result<(), String> {
        Ok(())
    }
}

/// Counts a resource's bytes for as long as it lives.
struct Allocation(Arc<Counters>, u64);

impl Allocation {
    fn new(gpu: &Gpu, bytes: u64) -> Arc<Self> {
        count(&gpu.counters().allocations);
        gpu.counters().bytes.fetch_add(bytes, Ordering::Relaxed);
        Arc::new(Self(Arc::clone(&gpu.0.counters), bytes))
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.0.bytes.fetch_sub(self.1, Ordering::Relaxed);
    }
}

/// A buffer, zeroed at first. Clones share it.
#[derive(Clone)]
pub(crate) struct Buffer {
    pub(super) raw: wgpu::Buffer,
    _lease: Arc<Allocation>,
}

impl Buffer {
    pub fn as_wgpu(&self) -> &wgpu::Buffer {
        &self.raw
    }

    pub fn bytes(&self) -> u64 {
        self.raw.size()
    }
}

impl Resource for Buffer {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        self.raw.as_entire_binding()
    }
}

/// A struct that mirrors one in WGSL. Declare it with `uniform_struct!`.
pub(crate) trait UniformStruct: encase::ShaderType + encase::internal::WriteInto {
    /// The fields' names and their offsets in the buffer.
    fn fields() -> Vec<(&'static str, u64)>;
}

/// Declares a struct for a [`Uniform`]. Binding it checks each field's name and offset against
/// naga's, so the two declarations cannot drift apart.
macro_rules! uniform_struct {
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_vis:vis $field:ident: $ty:ty),+ $(,)?
    }) => {
        $(#[$meta])*
        #[derive(encase::ShaderType)]
        $vis struct $name { $($(#[$field_meta])* $field_vis $field: $ty),+ }

        impl $crate::gpu::UniformStruct for $name {
            fn fields() -> Vec<(&'static str, u64)> {
                let offset = |index| <Self as encase::ShaderType>::METADATA.offset(index);
                let names = [$(stringify!($field)),+];
                names.into_iter().enumerate().map(|(index, name)| (name, offset(index))).collect()
            }
        }
    };
}
pub(crate) use uniform_struct;

/// A WGSL variable's name and the resource for it.
pub(crate) type Binding<'a> = (&'a str, &'a dyn Resource);

/// A uniform buffer that holds one `T`. Clones share it.
pub(crate) struct Uniform<T> {
    buffer: Buffer,
    _value: PhantomData<fn(T)>,
}

impl<T> Clone for Uniform<T> {
    fn clone(&self) -> Self {
        Self { buffer: self.buffer.clone(), _value: PhantomData }
    }
}

impl<T: UniformStruct> Resource for Uniform<T> {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        self.buffer.binding()
    }

    fn check_layout(&self, members: &[(String, u32)]) -> Result<(), String> {
        let in_wgsl: Vec<_> = members.iter().map(|(name, at)| (&**name, u64::from(*at))).collect();
        let in_rust = T::fields();
        if in_wgsl == in_rust {
            return Ok(());
        }
        Err(format!("has the members {in_wgsl:?} in WGSL but {in_rust:?} on the host"))
    }
}

/// A 2D texture or an array of them, zeroed at first. Clones share it.
#[derive(Clone)]
pub(crate) struct Texture {
    pub(super) raw: wgpu::Texture,
    pub(super) view: wgpu::TextureView,
    _lease: Arc<Allocation>,
}

impl Texture {
    pub fn size(&self) -> [u32; 2] {
        [self.raw.width(), self.raw.height()]
    }

    pub fn layers(&self) -> u32 {
        self.raw.depth_or_array_layers()
    }

    pub fn as_wgpu(&self) -> &wgpu::Texture {
        &self.raw
    }

    pub fn format(&self) -> Format {
        self.raw.format()
    }

    pub(super) fn row_bytes(&self) -> u32 {
        let format = self.raw.format();
        self.raw.width() / format.block_dimensions().0 * format.block_copy_size(None).unwrap_or(4)
    }

    /// Rows of a copy to or from a buffer start at multiples of this many bytes.
    pub(super) fn row_stride(&self) -> u32 {
        self.row_bytes().next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
    }
}

impl Resource for Texture {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        wgpu::BindingResource::TextureView(&self.view)
    }

    fn as_texture(&self) -> Option<&Texture> {
        Some(self)
    }
}

impl Resource for wgpu::TextureView {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        wgpu::BindingResource::TextureView(self)
    }
}

impl Resource for wgpu::Sampler {
    fn binding(&self) -> wgpu::BindingResource<'_> {
        wgpu::BindingResource::Sampler(self)
    }
}

/// Host-visible memory that `Commands::read_buffer` or `read_texture` fills. It can be read
/// after the submission's wait, until it is filled again.
#[derive(Clone)]
pub(crate) struct Readback {
    pub(super) buffer: Buffer,
    pub(super) is_mapped: Arc<AtomicBool>,
    /// The used and the padded length of a texture's rows.
    rows: Option<(usize, usize)>,
}

impl Readback {
    pub fn bytes(&self) -> u64 {
        self.buffer.bytes()
    }

    /// Lends the contents without a copy. A texture's rows keep their padding.
    pub fn view<T: Pod, R>(&self, reader: impl FnOnce(&[T]) -> R) -> Result<R, GpuError> {
        let rejected = |error: &dyn std::fmt::Display| GpuError::Rejected(error.to_string());
        let bytes = self.buffer.raw.get_mapped_range(..).map_err(|error| rejected(&error))?;
        let whole = bytes.len() - bytes.len() % size_of::<T>();
        Ok(reader(bytemuck::try_cast_slice(&bytes[..whole]).map_err(|error| rejected(&error))?))
    }

    /// A copy of the contents. A texture's rows are packed tightly.
    pub fn to_vec<T: Pod>(&self) -> Result<Vec<T>, GpuError> {
        self.view(|bytes: &[u8]| {
            let (used, stride) = self.rows.unwrap_or((bytes.len(), bytes.len()));
            let mut values = Vec::with_capacity(bytes.len() / size_of::<T>());
            for row in bytes.chunks(stride) {
                let items = row[..used].chunks_exact(size_of::<T>());
                values.extend(items.map(bytemuck::pod_read_unaligned::<T>));
            }
            values
        })
    }
}

fn within(what: &str, needed: u64, limit: u64, unit: &'static str) -> Result<(), GpuError> {
    if needed > limit {
        return Err(GpuError::TooLarge { what: what.to_owned(), needed, limit, unit });
    }
    Ok(())
}

impl Gpu {
    pub(super) fn raw_buffer(
        &self,
        label: &str,
        bytes: u64,
        usage: BufferUsages,
    ) -> Result<Buffer, GpuError> {
        within(label, bytes, self.limits().max_buffer_size, "bytes")?;
        let size = bytes.max(4).next_multiple_of(4);
        let descriptor = wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        // A scope of its own, so that work stops at the first allocation that fails.
        self.adopt_buffer(self.catching(|| self.0.device.create_buffer(&descriptor))?)
    }

    pub(crate) fn adopt_buffer(&self, raw: wgpu::Buffer) -> Result<Buffer, GpuError> {
        self.check()?;
        Ok(Buffer { _lease: Allocation::new(self, raw.size()), raw })
    }

    /// A storage buffer with room for `length` values of `T`, and at least one.
    pub(crate) fn buffer<T>(&self, label: &str, length: usize) -> Result<Buffer, GpuError> {
        let bytes = (length.max(1) as u64).saturating_mul(size_of::<T>() as u64);
        within(label, bytes, self.limits().max_storage_buffer_binding_size, "bytes")?;
        let usage = BufferUsages::STORAGE
            | BufferUsages::UNIFORM
            | BufferUsages::INDIRECT
            | BufferUsages::COPY_SRC;
        self.raw_buffer(label, bytes, usage)
    }

    /// A storage buffer that holds `values`.
    pub(crate) fn buffer_with<T: Pod>(
        &self,
        label: &str,
        values: &[T],
    ) -> Result<Buffer, GpuError> {
        let buffer = self.buffer::<T>(label, values.len())?;
        self.write_buffer(&buffer, values);
        Ok(buffer)
    }

    /// Overwrites the start of `buffer`. Like every write, it happens before the next submission.
    pub(crate) fn write_buffer<T: Pod>(&self, buffer: &Buffer, values: &[T]) {
        self.0.queue.write_buffer(&buffer.raw, 0, bytemuck::cast_slice(values));
    }

    /// The same from element `first` on.
    pub(crate) fn write_buffer_at<T: Pod>(&self, buffer: &Buffer, first: usize, values: &[T]) {
        let offset = (first * size_of::<T>()) as u64;
        self.0.queue.write_buffer(&buffer.raw, offset, bytemuck::cast_slice(values));
    }

    pub(crate) fn uniform<T: UniformStruct>(&self, label: &str) -> Result<Uniform<T>, GpuError> {
        let bytes = T::min_size().get().next_multiple_of(16);
        Ok(Uniform {
            buffer: self.raw_buffer(label, bytes, BufferUsages::UNIFORM)?,
            _value: PhantomData,
        })
    }

    pub(crate) fn write_uniform<T: UniformStruct>(&self, uniform: &Uniform<T>, value: &T) {
        let mut bytes = encase::UniformBuffer::new(Vec::<u8>::new());
        bytes.write(value).expect("a Vec grows to fit");
        self.write_buffer(&uniform.buffer, bytes.as_ref());
    }

    /// A texture that kernels can read, and write if WebGPU allows that for its format.
    pub(crate) fn texture(
        &self,
        label: &str,
        [width, height]: [u32; 2],
        format: Format,
    ) -> Result<Texture, GpuError> {
        self.raw_texture(label, [width, height, 1], None, format, wgpu::TextureViewDimension::D2)
    }

    /// The same as a `texture_2d_array`.
    pub(crate) fn texture_array(
        &self,
        label: &str,
        size: [u32; 3],
        format: Format,
    ) -> Result<Texture, GpuError> {
        self.raw_texture(label, size, None, format, wgpu::TextureViewDimension::D2Array)
    }

    /// A raster target, which kernels can read.
    pub(crate) fn raster_target(
        &self,
        label: &str,
        [width, height]: [u32; 2],
        samples: u32,
        format: Format,
    ) -> Result<Texture, GpuError> {
        self.raw_texture(
            label,
            [width, height, 1],
            Some(samples),
            format,
            wgpu::TextureViewDimension::D2,
        )
    }

    fn raw_texture(
        &self,
        label: &str,
        size: [u32; 3],
        target_samples: Option<u32>,
        format: Format,
        dimension: wgpu::TextureViewDimension,
    ) -> Result<Texture, GpuError> {
        let [width, height, layers] = size.map(|extent| extent.max(1));
        let limits = self.limits();
        within(
            label,
            width.max(height).into(),
            limits.max_texture_dimension_2d.into(),
            "texels across",
        )?;
        within(label, layers.into(), limits.max_texture_array_layers.into(), "layers")?;
        let samples = target_samples.unwrap_or(1);
        let copies = TextureUsages::COPY_SRC | TextureUsages::COPY_DST;
        // OpenGL cannot render to every format that WebGPU can, so only raster targets ask to.
        let wanted = TextureUsages::TEXTURE_BINDING
            | match target_samples.is_some() {
                true => TextureUsages::RENDER_ATTACHMENT,
                false if format == Format::Rg32Uint && self.pair_format() != format => copies,
                false => TextureUsages::STORAGE_BINDING | copies,
            };
        let descriptor = wgpu::TextureDescriptor {
            label: Some(label),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: layers },
            mip_level_count: 1,
            sample_count: samples,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wanted
                & format.guaranteed_format_features(wgpu::Features::empty()).allowed_usages,
            view_formats: &[],
            texture_binding_view_dimension: Some(dimension),
        };
        let raw = self.catching(|| self.0.device.create_texture(&descriptor))?;
        let descriptor =
            wgpu::TextureViewDescriptor { dimension: Some(dimension), ..Default::default() };
        let view = raw.create_view(&descriptor);
        self.check()?;
        let bytes = format.theoretical_memory_footprint(raw.size()) * u64::from(samples);
        Ok(Texture { raw, view, _lease: Allocation::new(self, bytes) })
    }

    /// Overwrites all of `texture` with tightly packed rows.
    pub(crate) fn write_texture<T: Pod>(&self, texture: &Texture, texels: &[T]) {
        let layout = wgpu::TexelCopyBufferLayout {
            offset: 0,
            bytes_per_row: Some(texture.row_bytes()),
            rows_per_image: Some(texture.raw.height()),
        };
        let bytes = bytemuck::cast_slice(texels);
        self.0.queue.write_texture(texture.raw.as_image_copy(), bytes, layout, texture.raw.size());
    }

    /// Overwrites whole rows of one layer, from row `top` on. They may be of compressed blocks.
    pub(crate) fn write_rows(&self, texture: &Texture, [layer, top]: [u32; 2], bytes: &[u8]) {
        let rows = bytes.len() as u32 / texture.row_bytes() * texture.format().block_dimensions().1;
        self.0.queue.write_texture(
            wgpu::TexelCopyTextureInfo {
                origin: wgpu::Origin3d { x: 0, y: top, z: layer },
                ..texture.raw.as_image_copy()
            },
            bytes,
            wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(texture.row_bytes()),
                ..Default::default()
            },
            wgpu::Extent3d { width: texture.raw.width(), height: rows, depth_or_array_layers: 1 },
        );
    }

    /// A bilinear sampler.
    pub(crate) fn sampler(&self, address_mode: wgpu::AddressMode) -> wgpu::Sampler {
        self.0.device.create_sampler(&wgpu::SamplerDescriptor {
            address_mode_u: address_mode,
            address_mode_v: address_mode,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        })
    }

    /// Room to read back `bytes` bytes of a buffer.
    pub(crate) fn readback(&self, label: &str, bytes: u64) -> Result<Readback, GpuError> {
        let buffer = self.raw_buffer(label, bytes, BufferUsages::MAP_READ)?;
        Ok(Readback { buffer, is_mapped: Arc::default(), rows: None })
    }

    /// Room to read back all of `texture`.
    pub(crate) fn readback_for(
        &self,
        label: &str,
        texture: &Texture,
    ) -> Result<Readback, GpuError> {
        let rows = u64::from(texture.raw.height()) * u64::from(texture.raw.depth_or_array_layers());
        Ok(Readback {
            rows: Some((texture.row_bytes() as usize, texture.row_stride() as usize)),
            ..self.readback(label, rows * u64::from(texture.row_stride()))?
        })
    }
}
