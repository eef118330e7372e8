//! The material table; see `wgsl/render/materials.wgsl`.

use std::collections::HashMap;

use glam::{Affine2, Vec3};

use super::geometry::Layout;
use super::space::Space;
use super::texel_heap::{self, Coding, MipChain};
use crate::gpu::{Format, GpuError, Scope};
use crate::scene::{Alpha, ExtensionMap, Image, Material, Scene, TextureRef, Vertex, Wrap};

/// For each of the first slots, the constant that says whether any material has a map there.
const CORE_SLOTS: [&str; 4] =
    ["HAS_COLOR_MAPS", "HAS_ROUGHNESS_MAPS", "HAS_NORMAL_MAPS", "HAS_EMISSION_MAPS"];
const SLOTS: usize = CORE_SLOTS.len() + ExtensionMap::COUNT;
const NORMAL_SLOT: usize = 2;
const SRGB_SLOTS: [usize; 4] = [
    0,
    3,
    CORE_SLOTS.len() + ExtensionMap::SpecularColor as usize,
    CORE_SLOTS.len() + ExtensionMap::SheenColor as usize,
];
/// Below this alpha a blended surface is not there.
const FAINTEST_ALPHA: f32 = 0.01;
/// The end of `MATTE_ROUGHNESS` in WGSL.
const MATTE_ROUGHNESS: f32 = 0.8;
/// The images that stand in for an absent map: white, and an unbent normal.
const NEUTRAL_TEXELS: [[u8; 4]; 2] = [[255; 4], [128, 128, 255, 255]];

fn maps(material: &Material) -> [Option<TextureRef>; SLOTS] {
    let core = [
        material.base_color_map,
        material.metallic_roughness_map,
        material.normal_map,
        material.emission_map,
    ];
    std::array::from_fn(|slot| {
        *core.get(slot).unwrap_or_else(|| &material.extension_maps[slot - core.len()])
    })
}

fn coding(material: &Material, slot: usize) -> Coding {
    match material.alpha {
        Alpha::Mask(cutoff) if slot == 0 => {
            Coding::Mask((255.0 * cutoff / material.base_color.w).ceil() as u8)
        }
        _ if SRGB_SLOTS.contains(&slot) => Coding::Srgb,
        _ => Coding::Linear,
    }
}

fn has_highlight(material: &Material) -> bool {
    material.specular != Vec3::ZERO || material.metallic > 0.0
}

fn has_volume(material: &Material) -> bool {
    material.transmission > 0.0 && material.volume.is_some()
}

/// Whether rays may go on from one of the materials. Those from opaque ones need `traces_mirrors`.
pub(super) fn have_reflections(materials: &[Material], traces_mirrors: bool) -> bool {
    let mirrors = |material: &Material| {
        let may_be_smooth =
            material.roughness < MATTE_ROUGHNESS || material.metallic_roughness_map.is_some();
        !material.unlit && (has_highlight(material) && may_be_smooth || material.clearcoat > 0.0)
    };
    materials
        .iter()
        .any(|material| material.is_translucent() || traces_mirrors && mirrors(material))
}

/// The corners of a box around what casts partial shadows. If some of that moves, it is the scene's.
fn translucent_bounds(materials: &[Material], layout: &Layout) -> [[f32; 4]; 2] {
    const MARGIN: f32 = 1e-3;
    let is_shading = |material: &Material| material.is_translucent() && material.casts_shadows();
    let mut bounds = [Vec3::splat(2.0), Vec3::splat(-2.0)];
    for (index, triangle) in layout.triangles.iter().enumerate() {
        if is_shading(&materials[triangle.material as usize]) {
            let corners = if index < layout.first_moving {
                layout.corners(index)
            } else {
                [Vec3::ONE, Vec3::NEG_ONE, Vec3::ZERO]
            };
            bounds = corners.iter().fold(bounds, |[low, high], &it| [low.min(it), high.max(it)]);
        }
    }
    // Without any, it is a point that no ray passes.
    let bounds = if bounds[0].x > bounds[1].x {
        [Vec3::splat(1e3); 2]
    } else {
        [bounds[0] - MARGIN, bounds[1] + MARGIN]
    };
    bounds.map(|corner| corner.extend(0.0).to_array())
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

fn factor_texels(material: &Material, space: &Space) -> [[f32; 4]; 7] {
    let cutoff = match material.alpha {
        Alpha::Opaque => -1.0,
        Alpha::Mask(cutoff) => cutoff,
        Alpha::Blend => FAINTEST_ALPHA,
    };
    let flags = u8::from(material.alpha == Alpha::Blend)
        | u8::from(material.unlit) << 1
        | u8::from(material.emits_both_sides) << 2
        | u8::from(material.hidden_from_behind) << 3
        | u8::from(!material.casts_shadows()) << 4
        | u8::from(material.transmission > 0.0) << 5
        | u8::from(has_volume(material)) << 6
        | u8::from(matches!(material.alpha, Alpha::Mask(_))) << 7;
    let slots = maps(material).into_iter().enumerate().skip(CORE_SLOTS.len());
    let extension_maps: u16 = slots.map(|(slot, map)| u16::from(map.is_some()) << slot).sum();
    let absorption = material.volume.unwrap_or_default().map(|it| space.per_length(it));
    [
        material.base_color.to_array(),
        material.specular.extend(material.metallic).to_array(),
        (material.emission * space.exposure).extend(material.roughness).to_array(),
        [cutoff, material.normal_scale, f32::from(flags), f32::from(extension_maps)],
        [material.transmission, material.ior, material.clearcoat, material.clearcoat_roughness],
        absorption.extend(material.clearcoat_normal_scale).to_array(),
        material.sheen.extend(material.sheen_roughness).to_array(),
    ]
}

/// Adds the material and texture tables to `scope`, and says which features the scene uses.
/// The pair is what `measured::upload` gave.
pub(super) fn upload(
    (scene, layout, space): (&Scene, &Layout, &Space),
    (materials, measured): &(Vec<Material>, Vec<[f32; 4]>),
    scope: &mut Scope,
) -> Result<(), GpuError> {
    let neutral = NEUTRAL_TEXELS.map(|texel| Image { size: [1, 1], texels: vec![texel] });
    let mut images: Vec<_> = neutral.iter().map(|image| (image, Coding::Linear)).collect();
    let mut known = HashMap::new();
    let mut image_of = |material: &Material, slot: usize| match maps(material)[slot] {
        None => usize::from(slot == NORMAL_SLOT),
        Some(map) => *known.entry((map.image, coding(material, slot))).or_insert_with(|| {
            images.push((&scene.images[map.image as usize], coding(material, slot)));
            images.len() - 1
        }),
    };
    let used: Vec<[usize; SLOTS]> = materials
        .iter()
        .map(|material| std::array::from_fn(|slot| image_of(material, slot)))
        .collect();
    let chains = texel_heap::upload(&images, scope)?;

    let mut texels = translucent_bounds(materials, layout).to_vec();
    for ((material, used), measured) in materials.iter().zip(used).zip(measured) {
        texels.extend(factor_texels(material, space));
        texels.push(*measured);
        texels.extend(
            maps(material)
                .into_iter()
                .zip(used)
                .flat_map(|(map, image)| map_texels(map, chains[image])),
        );
    }
    scope.add(
        "material_table",
        scope.gpu().table_with("the materials", &texels, Format::Rgba32Float)?,
    );

    let any = |has: &dyn Fn(&Material) -> bool| materials.iter().any(has);
    for (slot, constant) in CORE_SLOTS.into_iter().enumerate() {
        scope.define(constant, any(&|material| maps(material)[slot].is_some()));
    }
    let is_transformed = |material: &Material| {
        maps(material).iter().flatten().any(|map| map.transform != Affine2::IDENTITY)
    };
    scope.define("HAS_UV_TRANSFORMS", any(&is_transformed));
    let is_coloured = |vertex: &Vertex| vertex.color != [1.0; 4];
    let has_vertex_colors = scene.geometry.vertices.iter().any(is_coloured);
    scope.define("HAS_VERTEX_COLORS", has_vertex_colors);
    scope.define("HAS_NON_CASTERS", any(&|material| !material.casts_shadows()));
    scope.define("HAS_CUTOUTS", any(&|material| material.alpha != Alpha::Opaque));
    scope.define("HAS_EXTENSION_MAPS", any(&|it| it.extension_maps.iter().any(Option::is_some)));
    scope.define("HAS_TRANSLUCENCY", any(&Material::is_translucent));
    let is_patterned = |it: &Material| has_vertex_colors || maps(it).iter().any(Option::is_some);
    scope.define("HAS_PATTERNED_TRANSLUCENCY", any(&|it| it.is_translucent() && is_patterned(it)));
    scope.define("HAS_VOLUMES", any(&has_volume));
    let (has_coat, has_sheen) = (any(&|it| it.clearcoat > 0.0), any(&|it| it.sheen != Vec3::ZERO));
    scope.define("HAS_COAT", has_coat);
    scope.define("HAS_SHEEN", has_sheen);
    // What shows through a surface changes with the view too.
    scope.define(
        "HAS_GLOSS",
        has_coat || has_sheen || any(&|it| has_highlight(it) || it.is_translucent()),
    );
    Ok(())
}
