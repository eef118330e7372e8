//! Chooses which animations play, and reads their curves as tracks.

use std::collections::HashMap;

use glam::{DQuat, DVec3};

use super::Document;
use super::json::{Curve, Target, item};
use crate::scene::error::{Problem, Warnings, invalid};
use crate::scene::model_contents::Selector;
use crate::scene::track::{Interpolation, Track, Value};

/// What can be animated, with the index of its node, light or camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum AnimatedProperty {
    Translation(usize),
    Rotation(usize),
    Scale(usize),
    Weights(usize),
    LightColor(usize),
    LightIntensity(usize),
    FieldOfView(usize),
}

/// The curves that play. They loop together.
pub(super) struct Playing<'a> {
    document: &'a Document<'a>,
    curves: HashMap<AnimatedProperty, &'a Curve>,
    period: f64,
}

impl<'a> Playing<'a> {
    /// Without a choice, the first animation plays with all that animate other things. Files hold
    /// either alternative clips, or one animation per object.
    pub fn choose(
        document: &'a Document<'a>,
        choice: Option<&Selector>,
        warnings: &mut Warnings,
    ) -> Result<Self, Problem> {
        let animations = &document.root.animations;
        let names = animations.iter().map(|animation| animation.name.as_str());
        let chosen = choice.map(|choice| choice.among(names, "animation").ok().flatten());
        let mut playing = Self { document, curves: HashMap::new(), period: 0.0 };
        for (index, animation) in animations.iter().enumerate() {
            if chosen.is_some_and(|chosen| chosen != Some(index)) {
                continue;
            }
            let mut curves = Vec::new();
            for channel in &animation.channels {
                let curve = item(&animation.samplers, channel.sampler, "animation sampler")?;
                match playing.property(&channel.target)? {
                    Some(property) => curves.push((property, curve)),
                    None => {
                        warnings.add(document.path, "only nodes, lights and cameras are animated")
                    }
                }
            }
            if curves.iter().all(|(property, _)| !playing.curves.contains_key(property)) {
                for (_, curve) in &curves {
                    playing.period =
                        playing.times(curve)?.into_iter().fold(playing.period, f64::max);
                }
                playing.curves.extend(curves);
            }
        }
        Ok(playing)
    }

    fn property(&self, target: &Target) -> Result<Option<AnimatedProperty>, Problem> {
        let pointer = match (&target.extensions.pointer, target.node) {
            (Some(pointer), _) => pointer.pointer.clone(),
            (None, Some(node)) => format!("/nodes/{node}/{}", target.path),
            (None, None) => return Ok(None),
        };
        let pointer = pointer.trim_start_matches("/extensions/KHR_lights_punctual");
        let ["", list, index, member] = pointer.splitn(4, '/').collect::<Vec<_>>()[..] else {
            return Ok(None);
        };
        let Ok(index) = index.parse() else { return Ok(None) };
        if list == "nodes" {
            item(&self.document.root.nodes, index, "node")?;
        }
        Ok(Some(match (list, member) {
            ("nodes", "translation") => AnimatedProperty::Translation(index),
            ("nodes", "rotation") => AnimatedProperty::Rotation(index),
            ("nodes", "scale") => AnimatedProperty::Scale(index),
            ("nodes", "weights") => AnimatedProperty::Weights(index),
            ("lights", "color") => AnimatedProperty::LightColor(index),
            ("lights", "intensity") => AnimatedProperty::LightIntensity(index),
            ("cameras", "perspective/yfov") => AnimatedProperty::FieldOfView(index),
            _ => return Ok(None),
        }))
    }

    pub fn vector(
        &self,
        property: AnimatedProperty,
        at_rest: [f64; 3],
    ) -> Result<Track<DVec3>, Problem> {
        self.single(property, at_rest, DVec3::from)
    }

    pub fn number(&self, property: AnimatedProperty, at_rest: f64) -> Result<Track<f64>, Problem> {
        self.single(property, [at_rest], |[value]| value)
    }

    pub fn rotation(&self, node: usize, at_rest: [f64; 4]) -> Result<Track<DQuat>, Problem> {
        self.single(AnimatedProperty::Rotation(node), at_rest, DQuat::from_array)
    }

    /// One track for each morph target.
    pub fn weights(&self, node: usize, at_rest: &[f64]) -> Result<Vec<Track<f64>>, Problem> {
        self.tracks(AnimatedProperty::Weights(node), at_rest, |[weight]| weight)
    }

    fn single<const N: usize, T: Value>(
        &self,
        property: AnimatedProperty,
        at_rest: [f64; N],
        convert: fn([f64; N]) -> T,
    ) -> Result<Track<T>, Problem> {
        Ok(self.tracks(property, &[convert(at_rest).settle()], convert)?.swap_remove(0))
    }

    /// A curve holds one value per key for each of `at_rest`. Keys that are not finite are dropped.
    fn tracks<const N: usize, T: Value>(
        &self,
        property: AnimatedProperty,
        at_rest: &[T],
        convert: fn([f64; N]) -> T,
    ) -> Result<Vec<Track<T>>, Problem> {
        let Some(curve) = self.curves.get(&property).filter(|_| !at_rest.is_empty()) else {
            return Ok(at_rest.iter().map(|&value| value.into()).collect());
        };
        let times = self.times(curve)?;
        let finite =
            |raw: [f64; N]| raw.iter().all(|value| value.is_finite()).then(|| convert(raw));
        let values = self.document.read(curve.output, finite)?;
        let cubic = curve.interpolation == "CUBICSPLINE";
        let (lanes, rows) = (at_rest.len(), if cubic { 3 } else { 1 });
        if values.len() / (lanes * rows) != times.len() {
            let (keys, found) = (times.len(), values.len());
            return Err(invalid!("an animation has {keys} keys, but {found} values"));
        }
        let track = |lane: usize| {
            let (mut keys, mut rates) = (Vec::new(), Vec::new());
            for (&time, key) in times.iter().zip(values.chunks_exact(lanes * rows)) {
                let row = |row: usize| key[row * lanes + lane];
                if let (Some(arriving), Some(value), Some(leaving)) =
                    (row(0), row(rows / 2), row(rows - 1))
                {
                    keys.push((time, value.settle()));
                    rates.push([arriving, leaving]);
                }
            }
            let interpolation = match curve.interpolation.as_str() {
                "STEP" => Interpolation::Step,
                _ if cubic => Interpolation::Cubic(rates),
                _ => Interpolation::Linear,
            };
            Track::new(keys, interpolation).unwrap_or(at_rest[lane].into()).looping(self.period)
        };
        Ok((0..lanes).map(track).collect())
    }

    fn times(&self, curve: &Curve) -> Result<Vec<f64>, Problem> {
        let times = self.document.read(curve.input, |[time]| time)?;
        if !times.is_sorted() || times.iter().any(|time| !time.is_finite()) {
            return Err(invalid!("the key times in accessor {} are not in order", curve.input));
        }
        Ok(times)
    }
}
