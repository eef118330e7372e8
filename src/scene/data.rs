//! Plain scene data: what every file format is turned into.
//!
//! Y is up, colours are linear RGB, and positions are relative to `Scene::origin`, so that a
//! model far from its file's origin keeps its precision. Every number is finite.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{Affine2, Affine3A, Vec2, Vec3, Vec4};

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

/// The inputs of an energy-conserving surface, in glTF's terms.
///
/// The highlight is a GGX lobe of the colour `mix(specular, base_color, metallic)`, and the diffuse
/// lobe gets what it leaves.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Material {
    /// Once the scene is built, only copies of one material share it.
    pub name: String,
    pub base_color: Vec4,
    pub specular: Vec3,
    /// What a dielectric reflects at grazing incidence.
    pub grazing: f32,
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

/// What a surface is there for. Only the first two stop or reflect light; the others are just seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Solid,
    /// A rectangle light.
    Softbox,
    /// Points and lines.
    Marks,
    /// It encloses a lamp.
    Bulb,
    /// A sky dome, or a painted horizon.
    Backdrop,
    /// It shows only the shadows on it.
    Ground,
}

impl Role {
    /// Whether it is among the things that a picture is of.
    pub fn is_subject(self) -> bool {
        matches!(self, Self::Solid | Self::Marks | Self::Bulb)
    }
}

impl Material {
    pub fn casts_shadows(&self) -> bool {
        matches!(self.role, Role::Solid | Role::Softbox)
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
            grazing: 1.0,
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
    pub map: Option<Arc<Image<[f32; 3]>>>,
    /// Degrees about Y by which the map is turned.
    pub rotation: f64,
}

/// Everything that moves, at one moment. The lengths are the same at every moment.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Pose {
    /// Each takes a mesh's own coordinates to the scene's.
    pub joints: Vec<Affine3A>,
    pub morph_weights: Vec<f32>,
    pub lights: Vec<Light>,
}
