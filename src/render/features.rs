//! What a scene uses, so that kernels can leave out the rest; see `wgsl/render/features.wgsl`.

use std::collections::BTreeMap;

use glam::{Affine2, Vec3};

use super::materials::{CORE_SLOTS, has_volume, maps};
use crate::gpu::Scope;
use crate::scene::{Alpha, ExtensionMap, Material, Vertex};

/// The end of `MATTE_ROUGHNESS` in WGSL.
const MATTE_ROUGHNESS: f32 = 0.8;

/// What any vertex has.
#[derive(Clone, Copy, Default)]
pub(super) struct VertexFeatures {
    colors: bool,
    tangents: bool,
}

impl VertexFeatures {
    pub fn with(self, vertices: &[Vertex]) -> Self {
        Self {
            colors: self.colors || vertices.iter().any(|vertex| vertex.color != [1.0; 4]),
            tangents: self.tangents || vertices.iter().any(|vertex| vertex.tangent[3] != 0.0),
        }
    }
}

/// By the names of their constants.
#[derive(Clone, Default)]
pub(super) struct Features(BTreeMap<&'static str, bool>);

fn has_highlight(material: &Material) -> bool {
    material.specular != Vec3::ZERO || material.metallic > 0.0
}

fn mirrors(material: &Material) -> bool {
    let may_be_smooth =
        material.roughness < MATTE_ROUGHNESS || material.metallic_roughness_map.is_some();
    !material.unlit && (has_highlight(material) && may_be_smooth || material.clearcoat > 0.0)
}

fn has_normal_maps(material: &Material) -> bool {
    let coat = material.extension_maps[ExtensionMap::ClearcoatNormal as usize];
    material.normal_map.or(coat).is_some()
}

impl Features {
    /// Rays go on from opaque surfaces only with `traces_mirrors`.
    pub fn of(materials: &[Material], vertices: VertexFeatures, traces_mirrors: bool) -> Self {
        let any = |has: &dyn Fn(&Material) -> bool| materials.iter().any(has);
        let any_map = |it: &Material| maps(it).iter().any(Option::is_some);
        let is_transformed =
            |it: &Material| maps(it).iter().flatten().any(|map| map.transform != Affine2::IDENTITY);
        let (coat, sheen) = (any(&|it| it.clearcoat > 0.0), any(&|it| it.sheen != Vec3::ZERO));
        let translucency = any(&Material::is_translucent);
        let slots = CORE_SLOTS.into_iter().enumerate();
        let slots = slots.map(|(slot, name)| (name, any(&|it| maps(it)[slot].is_some())));
        let others = [
            ("TRACES_MIRRORS", traces_mirrors),
            ("HAS_REFLECTIONS", translucency || traces_mirrors && any(&mirrors)),
            ("HAS_UV_TRANSFORMS", any(&is_transformed)),
            ("HAS_VERTEX_COLORS", vertices.colors),
            ("HAS_TANGENTS", vertices.tangents && any(&has_normal_maps)),
            ("HAS_NON_CASTERS", any(&|it| !it.casts_shadows())),
            ("HAS_CUTOUTS", any(&|it| it.alpha != Alpha::Opaque)),
            ("HAS_EXTENSION_MAPS", any(&|it| it.extension_maps.iter().any(Option::is_some))),
            ("HAS_TRANSLUCENCY", translucency),
            (
                "HAS_PATTERNED_TRANSLUCENCY",
                any(&|it| it.is_translucent() && (vertices.colors || any_map(it))),
            ),
            ("HAS_VOLUMES", any(&has_volume)),
            ("HAS_COAT", coat),
            ("HAS_SHEEN", sheen),
            // What shows through a surface changes with the view too.
            ("HAS_GLOSS", coat || sheen || translucency || any(&has_highlight)),
        ];
        Self(slots.chain(others).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.get(name) == Some(&true)
    }

    pub fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|(name, &is_used)| !is_used || self.has(name))
    }

    pub fn union(mut self, other: &Self) -> Self {
        self.0.iter_mut().for_each(|(name, is_used)| *is_used |= other.has(name));
        self
    }

    pub fn define_in(&self, scope: &mut Scope) {
        self.0.iter().for_each(|(name, &is_used)| scope.define(name, is_used));
    }
}
