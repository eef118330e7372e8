//! The scene's measured materials; see `wgsl/render/surface/measured.wgsl`.

use std::path::PathBuf;

use glam::Vec3;

use crate::Error;
use crate::gpu::Scope;
use crate::scene::{Alpha, Material, Scene};

/// What photons meet in place of a measured material: a matte surface of its mean albedo.
fn stand_in(material: &Material, albedo: Vec3) -> Material {
    Material {
        base_color: albedo.min(Vec3::ONE).extend(material.base_color.w),
        // The map stays only where its alpha cuts the surface out.
        base_color_map: material.base_color_map.filter(|_| material.alpha != Alpha::Opaque),
        specular: Vec3::ZERO,
        metallic: 0.0,
        transmission: 0.0,
        clearcoat: 0.0,
        sheen: Vec3::ZERO,
        metallic_roughness_map: None,
        unlit: false,
        ..material.clone()
    }
}

/// Gives each one's mean albedo.
#[cfg(feature = "btf")]
fn add_files(files: &[&PathBuf], scope: &mut Scope) -> Result<Vec<Vec3>, Error> {
    let btfs = crate::btf::BtfMaterials::open(&scope.gpu(), files)?;
    btfs.add_to(scope);
    Ok((0..files.len()).map(|index| btfs.mean_albedo(index)).collect())
}

/// Kernels declare the two textures, although they never read them.
#[cfg(not(feature = "btf"))]
fn add_files(files: &[&PathBuf], scope: &mut Scope) -> Result<Vec<Vec3>, Error> {
    use crate::gpu::Format;
    if let Some(file) = files.first() {
        let lack = "needs Lightwire's feature `btf`, which this build lacks";
        return Err(Error::Invalid(format!("{} {lack}", file.display())));
    }
    for (name, format) in [("btf_texels", Format::Rgba8Unorm), ("btf_table", Format::Rgba32Uint)] {
        scope.add(name, scope.gpu().texture(name, [1, 1], format)?);
    }
    Ok(Vec::new())
}

/// The scene's BTF files in order, each with its mean albedo.
#[derive(Clone)]
pub(in crate::render) struct Measured(Vec<(PathBuf, Vec3)>);

impl Measured {
    /// Adds the BTFs to `scope`.
    pub fn upload(scene: &Scene, scope: &mut Scope) -> Result<Self, Error> {
        let used = scene.materials.iter().chain(scene.alternatives.iter()).flat_map(|it| &it.btf);
        let mut files: Vec<_> = used.map(|btf| &btf.file).collect();
        files.sort();
        files.dedup();
        let albedos = add_files(&files, scope)?;
        scope.define("HAS_BTFS", !files.is_empty());
        Ok(Self(files.into_iter().cloned().zip(albedos).collect()))
    }

    /// The material or its stand-in, and the start of its `MEASURED_TEXEL`.
    pub fn resolve(&self, material: &Material) -> (Material, [f32; 3]) {
        let Some(btf) = &material.btf else { return (material.clone(), [0.0; 3]) };
        let index = self.0.partition_point(|(file, _)| *file < btf.file);
        (stand_in(material, self.0[index].1), [1.0, index as f32, btf.repeat])
    }
}
