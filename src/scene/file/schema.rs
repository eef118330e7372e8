//! The keys of the scene file. This is a stored format: add to it, but change no meaning.

use serde::Deserialize;
use toml::Spanned;

use super::values::{Angle, Color, Direction, Exposure, FieldOfView, Ior, Number, Selector};
use super::values::{Point, Positive, Scale, Share, Size, Strength};

pub(super) const VERSION: i64 = 1;

/// Read first, so that a later version is refused as such and not for its new keys.
#[derive(Deserialize)]
pub(super) struct VersionHeader {
    pub version: Option<Spanned<Number>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SceneFile {
    #[serde(rename = "version")]
    _version: Option<Number>,
    #[serde(default)]
    pub model: Vec<Model>,
    #[serde(default)]
    pub light: Vec<Spanned<Light>>,
    pub sky: Option<Sky>,
    pub camera: Option<Camera>,
    #[serde(default)]
    pub section: Vec<Section>,
    #[serde(default)]
    pub view: Vec<View>,
    pub background: Option<Spanned<Background>>,
    pub ground: Option<Ground>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [background] table")]
pub(super) struct Background {
    pub color: Option<Spanned<Color>>,
    #[serde(default)]
    pub transparent: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [ground] table")]
pub(super) struct Ground {
    pub height: Option<Number>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[section]] table")]
pub(super) struct Section {
    pub point: Point,
    pub normal: Direction,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[model]] table")]
pub(super) struct Model {
    pub name: Option<Spanned<String>>,
    pub file: Spanned<String>,
    #[serde(default)]
    pub up: UpAxis,
    pub scale: Option<Scale>,
    pub rotation: Option<Point>,
    pub position: Option<Point>,
    pub animation: Option<Spanned<Selector>>,
    pub variant: Option<Spanned<Selector>>,
    pub point_size: Option<Positive>,
    pub line_width: Option<Positive>,
    #[serde(default)]
    pub keys: Vec<ModelKey>,
    #[serde(default)]
    pub material: Vec<Override>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum UpAxis {
    #[default]
    #[serde(alias = "Y")]
    Y,
    #[serde(alias = "Z")]
    Z,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a key such as { time = 0, position = [0, 0, 0] }")]
pub(super) struct ModelKey {
    pub time: Spanned<Number>,
    pub position: Option<Point>,
    pub rotation: Option<Point>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[model.material]] table")]
pub(super) struct Override {
    pub name: Option<Spanned<String>>,
    pub color: Option<Spanned<Color>>,
    pub texture: Option<Spanned<String>>,
    pub roughness: Option<Share>,
    pub metallic: Option<Share>,
    pub specular: Option<Spanned<Color>>,
    pub emission: Option<Color>,
    pub opacity: Option<Share>,
    pub transmission: Option<Share>,
    pub ior: Option<Ior>,
    pub btf: Option<Spanned<String>>,
    pub repeat: Option<Spanned<Positive>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[light]] table")]
pub(super) struct Light {
    pub name: Option<Spanned<String>>,
    #[serde(rename = "type")]
    pub kind: LightKind,
    pub position: Option<Point>,
    pub direction: Option<Direction>,
    pub intensity: Option<Color>,
    pub irradiance: Option<Color>,
    pub inner_angle: Option<Angle>,
    pub outer_angle: Option<Angle>,
    pub size: Option<Size>,
    pub radiance: Option<Color>,
    #[serde(default)]
    pub keys: Vec<LightKey>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum LightKind {
    Point,
    Spot,
    Directional,
    Rectangle,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a key such as { time = 0, strength = 1 }")]
pub(super) struct LightKey {
    pub time: Spanned<Number>,
    pub position: Option<Point>,
    pub direction: Option<Direction>,
    pub intensity: Option<Color>,
    pub irradiance: Option<Color>,
    pub strength: Option<Strength>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [sky] table")]
pub(super) struct Sky {
    pub radiance: Option<Color>,
    pub map: Option<Spanned<String>>,
    pub rotation: Option<Number>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [camera] table")]
pub(super) struct Camera {
    pub fov_y: Option<FieldOfView>,
    pub exposure: Option<Exposure>,
    #[serde(default)]
    pub keys: Vec<CameraKey>,
    pub from_model: Option<Spanned<Selector>>,
    pub tone_map: Option<ToneMap>,
    pub projection: Option<Projection>,
    pub height: Option<Positive>,
    pub near: Option<Strength>,
    pub aperture: Option<Strength>,
    pub focus_distance: Option<Positive>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[view]] table")]
pub(super) struct View {
    pub name: Spanned<String>,
    pub position: Point,
    pub target: Point,
    pub fov_y: Option<FieldOfView>,
    pub projection: Option<Projection>,
    pub height: Option<Positive>,
    pub near: Option<Strength>,
    pub aperture: Option<Strength>,
    pub focus_distance: Option<Positive>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Projection {
    Perspective,
    Orthographic,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum ToneMap {
    Neutral,
    PbrNeutral,
    Clip,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a key with time, position and target")]
pub(super) struct CameraKey {
    pub time: Spanned<Number>,
    pub position: Point,
    pub target: Point,
    pub fov_y: Option<FieldOfView>,
}
