//! The material table; see `wgsl/render/materials.wgsl`.

use std::collections::HashMap;

use glam::{Affine2, Vec3};

use super::texel_heap::{self, Coding, MipChain};
use crate::gpu::{Format, GpuError, Scope};
use crate::scene::{Alpha, Image, Material, Scene, TextureRef, Vertex, Wrap};

/// The maps in the order of their slots, with the constant that says whether any material has one.
const SLOTS: [(&str, Coding); 4] = [
    ("HAS_COLOR_MAPS", Coding::Srgb),
    ("HAS_ROUGHNESS_MAPS", Coding::Linear),
    ("HAS_NORMAL_MAPS", Coding::Linear),
    ("HAS_EMISSION_MAPS", Coding::Srgb),
];
const NORMAL_SLOT: usize = 2;
/// The images that stand in for an absent map: white, and an unbent normal.
const NEUTRAL_TEXELS: [[u8; 4]; 2] = [[255; 4], [128, 128, 255, 255]];

fn maps(material: &Material) -> [Option<TextureRef>; 4] {
    [
        material.base_color_map,
        material.metallic_roughness_map,
        material.normal_map,
        material.emission_map,
    ]
}

fn map_texels(map: Option<TextureRef>, chain: MipChain) -> [[f32; 4]; 3] {
    let mut bits = chain.levels - 1;
    if let Some(map) = map {
        let [across, down] = map.wrap.map(|wrap| match wrap {
            Wrap::Repeat => 0,
            Wrap::Clamp => 1,
            Wrap::Mirror => 2,
        });
        bits |= across << 5 | down << 7 | u32::from(map.nearest) << 9 | map.uv_set << 10;
    }
    let Affine2 { matrix2, translation } = map.map_or(Affine2::IDENTITY, |map| map.transform);
    let image = [chain.first_level, bits, chain.size[0], chain.size[1]].map(|value| value as f32);
    [image, matrix2.to_cols_array(), [translation.x, translation.y, 0.0, 0.0]]
}

fn factor_texels(material: &Material, exposure: f32) -> [[f32; 4]; 4] {
    let cutoff = match material.alpha {
        Alpha::Opaque => -1.0,
        Alpha::Mask(cutoff) => cutoff,
        // Shadows are all or nothing.
        Alpha::Blend => 0.5,
    };
    let flags = u8::from(material.alpha == Alpha::Blend)
        | u8::from(material.unlit) << 1
        | u8::from(material.emits_both_sides) << 2
        | u8::from(material.hidden_from_behind) << 3
        | u8::from(!material.casts_shadows()) << 4;
    [
        material.base_color.to_array(),
        material.specular.extend(material.metallic).to_array(),
        (material.emission * exposure).extend(material.roughness).to_array(),
        [cutoff, material.normal_scale, f32::from(flags), 0.0],
    ]
}

/// Adds the material and texture tables to `scope`, and says which features the scene uses.
/// The pair is what `measured::upload` gave.
pub(super) fn upload(
    scene: &Scene,
    (materials, measured): &(Vec<Material>, Vec<[f32; 4]>),
    scope: &mut Scope,
) -> Result<(), GpuError> {
    let neutral = NEUTRAL_TEXELS.map(|texel| Image { size: [1, 1], texels: vec![texel] });
    let mut images: Vec<_> = neutral.iter().map(|image| (image, Coding::Linear)).collect();
    let mut known = HashMap::new();
    let mut image_of = |slot: usize, map: Option<TextureRef>| match map {
        None => usize::from(slot == NORMAL_SLOT),
        Some(map) => *known.entry((map.image, SLOTS[slot].1)).or_insert_with(|| {
            images.push((&scene.images[map.image as usize], SLOTS[slot].1));
            images.len() - 1
        }),
    };
    let used: Vec<[usize; 4]> = materials
        .iter()
        .map(|material| std::array::from_fn(|slot| image_of(slot, maps(material)[slot])))
        .collect();
    let chains = texel_heap::upload(&images, scope)?;

    let mut texels = Vec::new();
    for ((material, used), measured) in materials.iter().zip(used).zip(measured) {
        texels.extend(factor_texels(material, scene.exposure));
        texels.extend(
            maps(material)
                .into_iter()
                .zip(used)
                .flat_map(|(map, image)| map_texels(map, chains[image])),
        );
        texels.push(*measured);
    }
    scope.add(
        "material_table",
        scope.gpu().table_with("the materials", &texels, Format::Rgba32Float)?,
    );

    let any = |has: &dyn Fn(&Material) -> bool| materials.iter().any(has);
    for (slot, (constant, _)) in SLOTS.into_iter().enumerate() {
        scope.define(constant, any(&|material| maps(material)[slot].is_some()));
    }
    let is_transformed = |material: &Material| {
        maps(material).iter().flatten().any(|map| map.transform != Affine2::IDENTITY)
    };
    scope.define("HAS_UV_TRANSFORMS", any(&is_transformed));
    let is_coloured = |vertex: &Vertex| vertex.color != [1.0; 4];
    scope.define("HAS_VERTEX_COLORS", scene.geometry.vertices.iter().any(is_coloured));
    scope.define("HAS_NON_CASTERS", any(&|material| !material.casts_shadows()));
    scope.define("HAS_CUTOUTS", any(&|material| material.alpha != Alpha::Opaque));
    scope.define(
        "HAS_GLOSS",
        any(&|material| material.specular != Vec3::ZERO || material.metallic > 0.0),
    );
    Ok(())
}
