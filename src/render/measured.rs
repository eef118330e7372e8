//! The scene's measured materials; see `wgsl/render/measured.wgsl`.

use glam::Vec3;

use crate::btf::{BtfError, BtfMaterials};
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

/// Adds the BTFs to `scope`, and gives the scene's materials with a stand-in for each measured one,
/// and `MEASURED_TEXEL` of each.
pub(super) fn upload(
    scene: &Scene,
    scope: &mut Scope,
) -> Result<(Vec<Material>, Vec<[f32; 4]>), BtfError> {
    let used = scene.materials.iter().filter_map(|material| material.btf.as_ref());
    let mut files: Vec<_> = used.map(|btf| &btf.file).collect();
    files.sort();
    files.dedup();
    let btfs = BtfMaterials::open(&scope.gpu(), &files)?;
    btfs.add_to(scope);
    scope.define("HAS_BTFS", !files.is_empty());

    let entry = |material: &Material| match &material.btf {
        None => ([0.0; 4], material.clone()),
        Some(btf) => {
            let index = files.partition_point(|file| **file < btf.file);
            ([1.0, index as f32, btf.repeat, 0.0], stand_in(material, btfs.mean_albedo(index)))
        }
    };
    let (texels, materials): (Vec<[f32; 4]>, _) = scene.materials.iter().map(entry).unzip();
    Ok((materials, texels))
}
