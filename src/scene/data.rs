//! Plain scene data: what every file format is turned into.
//!
//! Y is up, colours are linear RGB, and positions are relative to `Scene::origin`, so that a
//! model far from its file's origin keeps its precision. Every number is finite.

use std::ops::Range;
use std::path::PathBuf;

use glam::{Affine2, Affine3A, Vec2, Vec3, Vec4};

/// All triangles of a scene, with instances expanded. None has zero area at rest.
#[derive(Clone, Debug, Default)]
pub(crate) struct Geometry {
    /// Still vertices first, already placed. Moving ones follow, before morphing and skinning.
    pub vertices: Vec<Vertex>,
    /// Triangles of still vertices first. Corners run anticlockwise seen from the front.
    pub triangles: Vec<Triangle>,
    pub still_vertices: usize,
    pub still_triangles: usize,
    /// One for each moving vertex. A rigid object is a skin with one joint.
    pub deformers: Vec<Deformer>,
    pub morph_deltas: Vec<MorphDelta>,
    /// In order: runs of still vertices whose triangles are gone, because a change has removed them
    /// or made moving ones of them.
    pub vacated: Vec<Range<usize>>,
    /// After a change: the first of each run of moving vertices, and what it is a copy of.
    pub copies: Vec<(u32, LoadedVertex)>,
}

/// A vertex as it was loaded, whose number no change alters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LoadedVertex {
    /// Zero for the first scene, and a new number for each model that is added to it.
    pub subscene: u64,
    pub index: u32,
}

impl Geometry {
    pub fn loaded_vertex(&self, vertex: u32) -> LoadedVertex {
        match self.copies[..self.copies.partition_point(|run| run.0 <= vertex)].last() {
            Some(&(first, from)) => LoadedVertex { index: from.index + (vertex - first), ..from },
            None => LoadedVertex { subscene: 0, index: vertex },
        }
    }

    pub fn is_vacated(&self, vertex: u32) -> bool {
        let run = self.vacated.partition_point(|run| run.end <= vertex as usize);
        self.vacated.get(run).is_some_and(|run| run.contains(&(vertex as usize)))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Vertex {
    pub position: Vec3,
    /// Of unit length, or zero where the triangle's own normal is to be used.
    pub normal: Vec3,
    /// As in glTF: along growing u, and the sign of the bitangent. Zero where the UVs are to give it.
    pub tangent: [f32; 4],
    /// The top left of an image is (0, 0).
    pub uv: [Vec2; 2],
    /// Multiplies the base colour and its alpha.
    pub color: [f32; 4],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Triangle {
    pub vertices: [u32; 3],
    pub material: u32,
}

/// How one vertex moves: morph targets first, then a blend of joints.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Deformer {
    /// Indices into `Pose::joints`.
    pub joints: [u32; 4],
    /// They sum to one.
    pub weights: [f32; 4],
    /// This vertex's run in `Geometry::morph_deltas`.
    pub first_delta: u32,
    pub delta_count: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct MorphDelta {
    pub position: Vec3,
    pub normal: Vec3,
    /// An index into `Pose::morph_weights`.
    pub weight: u32,
}

/// The inputs of an energy-conserving Blinn-Phong surface, in glTF's terms.
///
/// The highlight's colour is `mix(specular, base_color, metallic)`, its exponent is
/// `2 / roughness^4 - 2`, and the diffuse lobe gets what the highlight leaves.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Material {
    /// Once the scene is built, only copies of one material share it.
    pub name: String,
    pub base_color: Vec4,
    pub specular: Vec3,
    pub metallic: f32,
    pub roughness: f32,
    /// Radiance from the front side, or from both if `emits_both_sides`.
    pub emission: Vec3,
    pub emits_both_sides: bool,
    /// The camera sees through the back side, as glTF asks of a material that is not double-sided.
    /// Light is still stopped and reflected there.
    pub hidden_from_behind: bool,
    pub alpha: Alpha,
    /// Shown in its base colour, whatever the light.
    pub unlit: bool,
    /// sRGB, with linear alpha.
    pub base_color_map: Option<TextureRef>,
    /// Roughness in green and metalness in blue.
    pub metallic_roughness_map: Option<TextureRef>,
    /// Tangent-space normals; green points up the image.
    pub normal_map: Option<TextureRef>,
    pub normal_scale: f32,
    /// sRGB.
    pub emission_map: Option<TextureRef>,
    /// The share of the diffuse lobe that passes through instead, tinted by the base colour.
    pub transmission: f32,
    pub ior: f32,
    /// If the surface encloses a medium, which refracts: what that absorbs per unit of length.
    pub volume: Option<Vec3>,
    /// The strength of a clear layer over everything else.
    pub clearcoat: f32,
    pub clearcoat_roughness: f32,
    pub clearcoat_normal_scale: f32,
    /// The colour of cloth's fibres.
    pub sheen: Vec3,
    pub sheen_roughness: f32,
    /// In the order of [`ExtensionMap`].
    pub extension_maps: [Option<TextureRef>; ExtensionMap::COUNT],
    /// A measured material that replaces both lobes.
    pub btf: Option<BtfRef>,
    pub role: Role,
}

/// The textures of glTF's material extensions. But for the normals, each multiplies its factor.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ExtensionMap {
    /// In red.
    Transmission,
    /// In alpha.
    Specular,
    /// sRGB.
    SpecularColor,
    /// In red.
    Clearcoat,
    /// In green.
    ClearcoatRoughness,
    ClearcoatNormal,
    /// sRGB.
    SheenColor,
    /// In alpha.
    SheenRoughness,
}

impl ExtensionMap {
    pub const COUNT: usize = 8;
}

/// Fresnel's reflectance at normal incidence, from air.
pub(crate) fn reflectance_from_ior(ior: f32) -> f32 {
    ((ior - 1.0) / (ior + 1.0)).powi(2)
}

/// What a surface is there for. Only a solid stops or reflects light; the others are just seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Solid,
    /// It encloses a lamp.
    Bulb,
    /// A sky dome, or a painted horizon.
    Backdrop,
}

impl Material {
    pub fn casts_shadows(&self) -> bool {
        self.role == Role::Solid
    }

    /// Whether part of the light that meets it may pass through.
    pub fn is_translucent(&self) -> bool {
        self.alpha == Alpha::Blend || self.transmission > 0.0
    }
}

impl Default for Material {
    /// A neutral matte grey.
    fn default() -> Self {
        Self {
            name: String::new(),
            base_color: Vec4::new(0.6, 0.6, 0.6, 1.0),
            specular: Vec3::ZERO,
            metallic: 0.0,
            roughness: 1.0,
            emission: Vec3::ZERO,
            emits_both_sides: false,
            hidden_from_behind: false,
            alpha: Alpha::Opaque,
            unlit: false,
            base_color_map: None,
            metallic_roughness_map: None,
            normal_map: None,
            normal_scale: 1.0,
            emission_map: None,
            transmission: 0.0,
            ior: 1.5,
            volume: None,
            clearcoat: 0.0,
            clearcoat_roughness: 0.0,
            clearcoat_normal_scale: 1.0,
            sheen: Vec3::ZERO,
            sheen_roughness: 0.0,
            extension_maps: [None; ExtensionMap::COUNT],
            btf: None,
            role: Role::Solid,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Alpha {
    Opaque,
    /// The surface exists where its alpha reaches this value.
    Mask(f32),
    Blend,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TextureRef {
    /// An index into `Scene::images`.
    pub image: u32,
    /// 0 or 1.
    pub uv_set: u32,
    pub transform: Affine2,
    pub wrap: [Wrap; 2],
    /// Magnify without interpolation.
    pub nearest: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wrap {
    Repeat,
    Clamp,
    Mirror,
}

/// A compressed BTF file, and how often it repeats per unit of the first UV set.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BtfRef {
    pub file: PathBuf,
    pub repeat: f32,
}

/// Rows of texels from the top. Neither side is zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Image<Texel = [u8; 4]> {
    pub size: [u32; 2],
    pub texels: Vec<Texel>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Light {
    /// Irradiance is `intensity * cos / distance²`.
    Point { position: Vec3, intensity: Vec3 },
    /// A point light that fades out between two cones around its unit `direction`.
    Spot { position: Vec3, direction: Vec3, intensity: Vec3, cos_inner: f32, cos_outer: f32 },
    /// `direction` is the way the light travels, and has unit length.
    Directional { direction: Vec3, irradiance: Vec3 },
}

/// Light from outside, which is also the background.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sky {
    /// Black if the scene has no sky. It multiplies the map.
    pub radiance: Vec3,
    /// Latitude and longitude: the top row is +Y, the middle column -Z, and +X is right of that.
    pub map: Option<Image<[f32; 3]>>,
}

/// Everything that moves, at one moment. The lengths are the same at every moment.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Pose {
    /// From a moving vertex's rest position to its place in the scene.
    pub joints: Vec<Affine3A>,
    pub morph_weights: Vec<f32>,
    pub lights: Vec<Light>,
}
