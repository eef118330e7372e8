//! Turns a scene and a camera into a lit picture and a motion field.
//!
//! A [`World`] holds what belongs to the scene, and a [`View`] what belongs to one camera. Each folder
//! builds only on those before it: `geometry` finds what a ray hits, `surface` how that reflects,
//! `lights` what arrives there, `cache` keeps that, and `view` makes a frame of it.

mod cache;
mod geometry;
mod lights;
mod settings;
mod space;
mod surface;
#[cfg(test)]
mod tests;
mod view;
mod world;

pub use crate::scene::ToneMap;
pub(crate) use geometry::chunks::{Chunks, Draws, Frustum, Projection, RasterKind};
pub(crate) use geometry::movers::Mover;
pub(crate) use lights::lamps::Lamp;
pub(crate) use lights::lightcuts::{Accuracy, CutTotals};
pub use settings::{Indirect, Lighting, Map};
pub(crate) use view::{
    Accumulator, FrameRequest, MapDisplay, OutputPlanes, Presenter, Purpose, Shaded, ShadowCaster,
    Still, View,
};
pub(crate) use world::{Brief, World, WorldResources};
