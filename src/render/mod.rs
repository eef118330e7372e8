//! Turns a scene and a camera into a lit picture and a motion field.
//!
//! A [`World`] holds what belongs to the scene: geometry, shadow maps, the light trees and the
//! irradiance records. A [`View`] holds what belongs to one camera, and records a frame's passes.

mod anchors;
mod bvh;
mod cache;
mod chunks;
mod clustering;
mod decals;
mod deform;
mod emitters;
mod exact;
mod features;
mod focus;
mod fragments;
mod frame_request;
mod gather;
mod geometry;
mod gpu_scene;
mod history;
mod hit_cache;
mod importance_map;
mod importons;
mod lamps;
mod legend;
mod levels;
mod light_tree;
mod lightcuts;
mod lights;
mod live_emitters;
mod materials;
mod measured;
mod movers;
mod occlusion;
mod photons;
mod pick;
mod probes;
mod records;
mod reflections;
mod replica;
mod sampling;
mod settings;
mod shadow_maps;
mod show;
mod sky;
mod sources;
mod space;
mod stagger;
mod still;
mod survey;
mod tangents;
mod targets;
#[cfg(test)]
mod tests;
mod texel_heap;
mod tracer;
mod transport;
mod triangle_tables;
mod view;
mod viewpoints;
mod visibility;
mod world;

pub(crate) use frame_request::FrameRequest;
pub(crate) use gpu_scene::Update;
pub(crate) use lightcuts::{Accuracy, CutTotals};
pub use settings::{Indirect, Lighting, Map, ToneMap};
pub(crate) use show::MapDisplay;
pub(crate) use still::{Accumulator, Still};
pub(crate) use view::View;
pub(crate) use world::{World, WorldResources};
