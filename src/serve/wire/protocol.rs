//! The messages of `docs/protocol.md`, whatever carries them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::refusal::Refusal;
use crate::Projection;
use crate::serve::limits::{MAX_MESSAGE_BYTES, VERSION};
use crate::{Camera, Map, Pick};

const MAX_SIDE: u32 = 16_384;
/// The square of a coordinate must stay finite in single precision.
const MAX_COORDINATE: f64 = 1e15;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum ClientMessage {
    Hello(Hello),
    View(ViewChange),
    Ack {
        frame: u64,
    },
    Pick {
        #[serde(default)]
        id: u32,
        x: f64,
        y: f64,
    },
}

#[derive(Debug, PartialEq, Deserialize)]
pub(crate) struct Hello {
    pub token: Option<String>,
    #[serde(default)]
    pub format: VideoFormat,
    /// Watch the broadcast, in place of a view of one's own.
    #[serde(default)]
    pub broadcast: bool,
    #[serde(default)]
    pub view: ViewChange,
}

/// How a frame's video is wrapped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum VideoFormat {
    #[default]
    H264,
    Mp4,
}

/// What is absent stays as it was.
#[derive(Debug, Default, PartialEq, Deserialize)]
pub(crate) struct ViewChange {
    pub input: Option<u32>,
    pub camera: Option<CheckedCamera>,
    /// Of this message's `camera` alone.
    pub collide: Option<bool>,
    pub tour: Option<bool>,
    pub size: Option<Size>,
    pub adapt: Option<bool>,
    pub show: Option<Show>,
    pub coupled: Option<bool>,
    pub paused: Option<bool>,
    pub layers: Option<Share>,
    pub assets: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "f32")]
pub(crate) struct Share(pub f32);

impl TryFrom<f32> for Share {
    type Error = String;

    fn try_from(share: f32) -> Result<Self, String> {
        match (0.0..=1.0).contains(&share) {
            true => Ok(Self(share)),
            false => Err(format!("layers must be a share from 0 to 1, not {share}")),
        }
    }
}

/// The error map is left out, because one viewer of it would slow all the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Show {
    Picture,
    Thresholds,
    Cut,
    Motion,
    Qp,
    Reuse,
}

impl Show {
    pub fn map(self) -> Option<Map> {
        match self {
            Self::Picture => None,
            Self::Thresholds => Some(Map::Thresholds),
            Self::Cut => Some(Map::Cut),
            Self::Motion => Some(Map::Motion),
            Self::Qp => Some(Map::Qp),
            Self::Reuse => Some(Map::Reuse),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "[u32; 2]")]
pub(crate) struct Size(pub [u32; 2]);

impl TryFrom<[u32; 2]> for Size {
    type Error = String;

    fn try_from(size @ [width, height]: [u32; 2]) -> Result<Self, String> {
        match size.iter().all(|side| (1..=MAX_SIDE).contains(side)) {
            true => Ok(Self(size)),
            false => Err(format!("a size's sides must be 1 to {MAX_SIDE}, not {width}x{height}")),
        }
    }
}

impl std::str::FromStr for Size {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        let sides = text
            .split_once('x')
            .and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
        let sides: [u32; 2] = sides.ok_or(Refusal::Message("a size looks like 1280x720".into()))?;
        Self::try_from(sides).map_err(Refusal::Message)
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct WireCamera {
    position: [f64; 3],
    target: [f64; 3],
    up: Option<[f64; 3]>,
    fov_y: f64,
    /// Only an orthographic camera has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    near: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    aperture: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    focus_distance: Option<f64>,
}

impl From<Camera> for WireCamera {
    fn from(camera @ Camera { position, target, up, fov_y, focus_distance, .. }: Camera) -> Self {
        let [near, aperture] =
            [camera.near, camera.aperture].map(|it| Some(it).filter(|&it| it != 0.0));
        Self {
            position,
            target,
            up: Some(up),
            fov_y,
            height: camera.height(),
            near,
            aperture,
            focus_distance,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "WireCamera")]
pub(crate) struct CheckedCamera(pub Camera);

impl TryFrom<WireCamera> for CheckedCamera {
    type Error = String;

    fn try_from(wire @ WireCamera { position, target, .. }: WireCamera) -> Result<Self, String> {
        let upright = Camera::new(position, target, wire.fov_y);
        let camera = Camera {
            up: wire.up.unwrap_or(upright.up),
            projection: Projection::of_height(wire.height),
            near: wire.near.unwrap_or_default(),
            aperture: wire.aperture.unwrap_or_default(),
            focus_distance: wire.focus_distance,
            ..upright
        };
        camera.check().map_err(|fault| fault.to_string())?;
        match position.iter().chain(&target).all(|number| number.abs() <= MAX_COORDINATE) {
            true => Ok(Self(camera)),
            false => Err(format!("the camera's coordinates must be within ±{MAX_COORDINATE:e}")),
        }
    }
}

impl ClientMessage {
    pub fn parse(text: &str) -> Result<Self, Refusal> {
        if text.len() > MAX_MESSAGE_BYTES {
            return Err(Refusal::TooLarge);
        }
        let refuse = |error: serde_json::Error| Refusal::Message(error.to_string());
        let fields: serde_json::Map<_, _> = serde_json::from_str(text).map_err(refuse)?;
        // The version comes first, since another version's fields may mean something else.
        if fields.get("type").is_some_and(|kind| kind == "hello") {
            match fields.get("version").and_then(|version| u32::deserialize(version).ok()) {
                Some(VERSION) => {}
                Some(other) => return Err(Refusal::Version(other)),
                None => return Err(Refusal::Message("hello needs a version".to_owned())),
            }
        }
        serde_json::from_value(fields.into()).map_err(refuse)
    }
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum ServerMessage<'a> {
    Welcome(&'a Welcome),
    Alive,
    Notice {
        message: &'a str,
    },
    Layers {
        assets: &'a str,
    },
    Picked {
        id: u32,
        #[serde(flatten)]
        answer: &'a PickAnswer,
    },
    Error {
        code: &'static str,
        message: String,
        retry: bool,
    },
}

impl From<&Refusal> for ServerMessage<'_> {
    fn from(why: &Refusal) -> Self {
        Self::Error { code: why.code(), message: why.to_string(), retry: why.is_temporary() }
    }
}

/// All is null for the background.
#[derive(Default, Serialize)]
pub(crate) struct Picked {
    object: Option<String>,
    model: Option<String>,
    parent: Option<String>,
    bounds: Option<[[f64; 3]; 2]>,
    extras: serde_json::Value,
    material: Option<String>,
    position: Option<[f64; 3]>,
    normal: Option<[f32; 3]>,
}

impl From<Option<Pick>> for Picked {
    fn from(pick: Option<Pick>) -> Self {
        pick.map_or_else(
            Self::default,
            |Pick { object, model, facts, material, position, normal }| Self {
                object,
                model,
                extras: crate::serve::document::extras(&facts),
                parent: facts.parent,
                bounds: facts.bounds.map(|corners| corners.map(Into::into)),
                material: Some(material),
                position: Some(position.into()),
                normal: Some(normal.into()),
            },
        )
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum PickAnswer {
    Found(Box<Picked>),
    Refused { error: String },
}

#[derive(Clone, Serialize)]
pub(crate) struct Welcome {
    pub version: u32,
    pub scene: String,
    pub camera: WireCamera,
    pub bounds: [[f64; 3]; 2],
    pub max_size: [u32; 2],
    pub has_tour: bool,
    pub coupled: bool,
    /// The identity of the assets, if the server offers layers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layers: Option<String>,
}

/// One picture. More data may follow `video`, once a field of the header announces it.
pub(crate) struct FrameMessage {
    pub header: FrameHeader,
    pub video: Vec<u8>,
    /// What the base layer needs, if the header has `base`.
    pub updates: Vec<u8>,
}

/// On a narrow link this is as large as the video, so it leaves out what it can.
#[derive(Default, Serialize)]
pub(crate) struct FrameHeader {
    pub frame: u64,
    /// The length of the video, if more follows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes: Option<usize>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub key: bool,
    pub qp: u8,
    pub input: u32,
    /// That of the scene, on the first frame to show it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revision: Option<u64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub settled: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stream: Option<StreamInfo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub camera: Option<WireCamera>,
    /// The moment of an animated scene.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stats: Option<Stats>,
    /// The video is an enhancement layer, and its base has this share of the lighting work.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base: Option<f32>,
}

/// What a decoder needs to start afresh.
#[derive(Clone, Default, Serialize)]
pub(crate) struct StreamInfo {
    pub codec: String,
    pub size: [u32; 2],
    pub adapter: String,
    pub encoder: String,
}

#[derive(Serialize)]
pub(crate) struct Stats {
    pub mean_threshold: f32,
    pub mean_cut: f32,
    /// The estimate of what the link carries, in bits per second.
    pub link: u32,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub ms: BTreeMap<&'static str, f32>,
}

pub(crate) fn to_json(message: &impl Serialize) -> String {
    serde_json::to_string(message).expect("messages hold only numbers, text and named fields")
}

impl FrameMessage {
    pub fn to_bytes(&self) -> Vec<u8> {
        let header = to_json(&self.header);
        [&(header.len() as u32).to_be_bytes(), header.as_bytes(), &self.video, &self.updates]
            .concat()
    }
}
