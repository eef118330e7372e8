//! Reads a module's bindings from naga, so that no layout is written twice.

use naga::{AddressSpace, ImageClass, ImageDimension, ScalarKind, StorageAccess, TypeInner};
use wgpu::{BindingType, ShaderStages};

/// The name under which `wgsl/step.wgsl` declares its uniform.
pub(super) const STEP_BINDING: &str = "dispatch_step";

/// A resource that an entry point uses.
pub(super) struct Slot {
    pub name: String,
    pub entry: wgpu::BindGroupLayoutEntry,
    /// Whether it is a texture that is read through a sampler.
    pub is_sampled: bool,
    /// The members of a uniform struct and their offsets.
    pub offsets: Vec<(String, u32)>,
}

impl Slot {
    pub fn is_uniform(&self) -> bool {
        matches!(self.entry.ty, BindingType::Buffer { ty: wgpu::BufferBindingType::Uniform, .. })
    }

    pub fn is_texture(&self) -> bool {
        matches!(self.entry.ty, BindingType::Texture { .. })
    }

    pub fn is_storage_texture(&self) -> bool {
        matches!(self.entry.ty, BindingType::StorageTexture { .. })
    }
}

/// The resources that the module's entry points use. Those merely imported are left out.
pub(super) fn slots(module: &naga::Module, info: &naga::valid::ModuleInfo) -> Vec<Slot> {
    let mut slots = Vec::new();
    for (handle, variable) in module.global_variables.iter() {
        let mut visibility = ShaderStages::NONE;
        let mut is_sampled = false;
        for (index, entry_point) in module.entry_points.iter().enumerate() {
            let uses = info.get_entry_point(index);
            if !uses[handle].is_empty() {
                visibility |= match entry_point.stage {
                    naga::ShaderStage::Vertex => ShaderStages::VERTEX,
                    naga::ShaderStage::Fragment => ShaderStages::FRAGMENT,
                    _ => ShaderStages::COMPUTE,
                };
                is_sampled |= uses.sampling_set.iter().any(|pair| pair.image == handle);
            }
        }
        if let (Some(name), Some(binding)) = (&variable.name, &variable.binding)
            && !visibility.is_empty()
            && let Some(ty) = binding_type(module, variable, is_sampled)
        {
            let offsets = match &module.types[variable.ty].inner {
                TypeInner::Struct { members, .. } if variable.space == AddressSpace::Uniform => {
                    let named =
                        |m: &naga::StructMember| (m.name.clone().unwrap_or_default(), m.offset);
                    members.iter().map(named).collect()
                }
                _ => Vec::new(),
            };
            let entry = wgpu::BindGroupLayoutEntry {
                binding: binding.binding,
                visibility,
                ty,
                count: None,
            };
            slots.push(Slot { name: name.clone(), entry, is_sampled, offsets });
        }
    }
    slots
}

fn binding_type(
    module: &naga::Module,
    variable: &naga::GlobalVariable,
    is_sampled: bool,
) -> Option<BindingType> {
    let inner = &module.types[variable.ty].inner;
    let buffer = |ty| BindingType::Buffer {
        ty,
        has_dynamic_offset: variable.name.as_deref() == Some(STEP_BINDING),
        min_binding_size: wgpu::BufferSize::new(inner.size(module.to_ctx()).into()),
    };
    Some(match (variable.space, inner) {
        (AddressSpace::Uniform, _) => buffer(wgpu::BufferBindingType::Uniform),
        (AddressSpace::Storage { access }, _) => buffer(wgpu::BufferBindingType::Storage {
            read_only: !access.contains(StorageAccess::STORE),
        }),
        (_, &TypeInner::AccelerationStructure { vertex_return }) => {
            BindingType::AccelerationStructure { vertex_return }
        }
        (_, TypeInner::Sampler { comparison: true }) => {
            BindingType::Sampler(wgpu::SamplerBindingType::Comparison)
        }
        (_, TypeInner::Sampler { .. }) => BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
        (_, &TypeInner::Image { dim, arrayed, class }) => {
            let view_dimension = match (dim, arrayed) {
                (ImageDimension::D2, false) => wgpu::TextureViewDimension::D2,
                (ImageDimension::D2, true) => wgpu::TextureViewDimension::D2Array,
                (ImageDimension::D3, _) => wgpu::TextureViewDimension::D3,
                _ => return None,
            };
            texture_type(class, view_dimension, is_sampled)?
        }
        _ => return None,
    })
}

fn texture_type(
    class: ImageClass,
    view_dimension: wgpu::TextureViewDimension,
    is_sampled: bool,
) -> Option<BindingType> {
    use wgpu::{StorageTextureAccess as Access, TextureSampleType as Sample};
    let (sample_type, multisampled) = match class {
        ImageClass::Sampled { kind: ScalarKind::Sint, multi } => (Sample::Sint, multi),
        ImageClass::Sampled { kind: ScalarKind::Uint, multi } => (Sample::Uint, multi),
        ImageClass::Sampled { multi, .. } => (Sample::Float { filterable: is_sampled }, multi),
        ImageClass::Depth { multi } => (Sample::Depth, multi),
        ImageClass::Storage { format, access } => {
            let access =
                match (access.contains(StorageAccess::LOAD), access.contains(StorageAccess::STORE))
                {
                    (true, true) => Access::ReadWrite,
                    (true, false) => Access::ReadOnly,
                    (false, _) => Access::WriteOnly,
                };
            let format = wgpu::util::TextureFormatExt::from_storage_format(format);
            return Some(BindingType::StorageTexture { access, format, view_dimension });
        }
        ImageClass::External => return None,
    };
    Some(BindingType::Texture { sample_type, view_dimension, multisampled })
}
