//! The tree of nodes that places meshes, lights and cameras at every moment.

use glam::{DAffine3, DQuat, DVec3, Vec3};

use super::track::Track;
use super::{Light, Pose};

/// An index into `Rig::nodes`.
pub(super) type NodeId = usize;

/// Scales, then rotates, then moves.
#[derive(Clone, Debug)]
pub(super) struct Node {
    /// It comes before this node in the list.
    pub parent: Option<NodeId>,
    /// Applied before the rest. It holds what need not decompose, such as a shear.
    pub matrix: DAffine3,
    pub scale: Track<DVec3>,
    pub rotation: Track<DQuat>,
    pub translation: Track<DVec3>,
}

impl Node {
    pub fn under(parent: Option<NodeId>) -> Self {
        Self {
            parent,
            matrix: DAffine3::IDENTITY,
            scale: DVec3::ONE.into(),
            rotation: DQuat::IDENTITY.into(),
            translation: DVec3::ZERO.into(),
        }
    }

    pub fn local(&self, seconds: f64) -> DAffine3 {
        DAffine3::from_scale_rotation_translation(
            self.scale.at(seconds),
            self.rotation.at(seconds),
            self.translation.at(seconds),
        ) * self.matrix
    }

    fn changes(&self) -> bool {
        self.scale.changes() || self.rotation.changes() || self.translation.changes()
    }

    pub fn duration(&self) -> f64 {
        self.scale.duration().max(self.rotation.duration()).max(self.translation.duration())
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Joint {
    pub node: NodeId,
    pub inverse_bind: DAffine3,
}

impl Joint {
    /// From the rest pose to where `placed` has the joint's node.
    pub fn matrix(&self, placed: &[DAffine3]) -> DAffine3 {
        placed[self.node] * self.inverse_bind
    }
}

/// A light at a node's origin that shines along its -Z.
#[derive(Clone, Debug)]
pub(super) struct Lamp {
    pub node: NodeId,
    pub beam: Beam,
    /// Intensity, or irradiance for a parallel beam.
    pub color: Track<DVec3>,
    /// Multiplies `color`.
    pub strength: Track<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Beam {
    AllRound,
    Cone { cos_inner: f32, cos_outer: f32 },
    Parallel,
}

impl Beam {
    /// From half angles in radians. The fade always has some width to divide by.
    pub fn cone(inner: f64, outer: f64) -> Self {
        let cos_outer = (outer.cos() as f32).min(1.0 - 2e-6);
        Self::Cone { cos_inner: (inner.cos() as f32).max(cos_outer + 1e-6), cos_outer }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Rig {
    pub nodes: Vec<Node>,
    pub joints: Vec<Joint>,
    pub morph_weights: Vec<Track<f64>>,
    pub lamps: Vec<Lamp>,
}

impl Rig {
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The light's position is relative to `origin`.
    pub fn add_light(&mut self, light: Light, origin: DVec3) {
        let (position, direction, beam, color) = match light {
            Light::Point { position, intensity } => {
                (position, Vec3::NEG_Z, Beam::AllRound, intensity)
            }
            Light::Spot { position, direction, intensity, cos_inner, cos_outer } => {
                (position, direction, Beam::Cone { cos_inner, cos_outer }, intensity)
            }
            Light::Directional { direction, irradiance } => {
                (Vec3::ZERO, direction, Beam::Parallel, irradiance)
            }
        };
        let node = self.add(Node {
            translation: (origin + position.as_dvec3()).into(),
            rotation: aim(direction.as_dvec3()).into(),
            ..Node::under(None)
        });
        self.lamps.push(Lamp { node, beam, color: color.as_dvec3().into(), strength: 1.0.into() });
    }

    /// Every node's transform to the coordinates of the scene's files.
    pub fn placements(&self, seconds: f64) -> Vec<DAffine3> {
        let mut placed: Vec<DAffine3> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let local = node.local(seconds);
            placed.push(node.parent.map_or(local, |parent| placed[parent] * local));
        }
        placed
    }

    /// Whether each node ever moves, by itself or with a parent.
    pub fn moving_nodes(&self) -> Vec<bool> {
        let mut moving: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            moving.push(node.changes() || node.parent.is_some_and(|parent| moving[parent]));
        }
        moving
    }

    /// Forgets the nodes that nothing hangs from, so that still geometry costs nothing per frame.
    /// `mount` is the camera's node, if it has one.
    pub fn prune(&mut self, mount: Option<&mut NodeId>) {
        let joints = self.joints.iter_mut().map(|joint| &mut joint.node);
        let lamps = self.lamps.iter_mut().map(|lamp| &mut lamp.node);
        let users: Vec<&mut NodeId> = joints.chain(lamps).chain(mount).collect();

        let mut needed = vec![false; self.nodes.len()];
        users.iter().for_each(|node| needed[**node] = true);
        for (id, node) in self.nodes.iter().enumerate().rev() {
            if let Some(parent) = node.parent {
                needed[parent] |= needed[id];
            }
        }
        let mut new_ids = vec![0; self.nodes.len()];
        for (id, node) in std::mem::take(&mut self.nodes).into_iter().enumerate() {
            if needed[id] {
                new_ids[id] = self.nodes.len();
                self.nodes.push(Node { parent: node.parent.map(|parent| new_ids[parent]), ..node });
            }
        }
        users.into_iter().for_each(|node| *node = new_ids[*node]);
    }

    pub fn pose(&self, seconds: f64, origin: DVec3) -> Pose {
        let placed = self.placements(seconds);
        let recentre = DAffine3::from_translation(-origin);
        let joint = |joint: &Joint| {
            let matrix = (recentre * joint.matrix(&placed)).as_affine3a();
            // An overflow hides the part instead of poisoning the frame.
            if matrix.is_finite() { matrix } else { glam::Affine3A::ZERO }
        };
        let weight = |track: &Track<f64>| (track.at(seconds) as f32).clamp(f32::MIN, f32::MAX);
        let light = |lamp: &Lamp| lamp.at(seconds, recentre * placed[lamp.node]);
        Pose {
            joints: self.joints.iter().map(joint).collect(),
            morph_weights: self.morph_weights.iter().map(weight).collect(),
            lights: self.lamps.iter().map(light).collect(),
        }
    }

    /// The length of the longest animation of geometry or light. Zero if there is none.
    pub fn duration(&self) -> f64 {
        let lamps = self.lamps.iter().map(|l| l.color.duration().max(l.strength.duration()));
        let weights = self.morph_weights.iter().map(Track::duration);
        self.nodes.iter().map(Node::duration).chain(lamps).chain(weights).fold(0.0, f64::max)
    }

    /// Whether `pose` depends on the time.
    pub fn is_animated(&self) -> bool {
        let moving = self.moving_nodes();
        let changes = |l: &Lamp| moving[l.node] || l.color.changes() || l.strength.changes();
        self.joints.iter().any(|joint| moving[joint.node])
            || self.lamps.iter().any(changes)
            || self.morph_weights.iter().any(Track::changes)
    }

    /// Moments that between them show all motion: keys, where extremes lie, and even steps.
    pub fn sample_times(&self) -> Vec<f64> {
        const STEPS: usize = 96;
        let mut keys: Vec<f64> = self.morph_weights.iter().flat_map(Track::times).collect();
        for node in &self.nodes {
            keys.extend(node.scale.times().chain(node.rotation.times()));
            keys.extend(node.translation.times());
        }
        keys.sort_by(f64::total_cmp);
        keys.dedup();
        let duration = self.duration();
        let steps = (0..=STEPS).map(|step| duration * step as f64 / STEPS as f64);
        keys.iter().copied().step_by(keys.len() / STEPS + 1).chain(steps).collect()
    }

    /// A node and those above it.
    pub fn ancestry(&self, node: NodeId) -> impl Iterator<Item = &Node> {
        let parent = |node: &&Node| node.parent.map(|parent| &self.nodes[parent]);
        std::iter::successors(Some(&self.nodes[node]), parent)
    }
}

/// The rotation that turns -Z into `direction`.
pub(super) fn aim(direction: DVec3) -> DQuat {
    DQuat::from_rotation_arc(DVec3::NEG_Z, direction.normalize_or(DVec3::NEG_Z))
}

impl Lamp {
    fn at(&self, seconds: f64, placement: DAffine3) -> Light {
        let finite = |v: DVec3| Some(v.as_vec3()).filter(|v| v.is_finite()).unwrap_or_default();
        let position = finite(placement.translation);
        let direction = (-placement.matrix3.z_axis).normalize_or(DVec3::NEG_Z).as_vec3();
        let intensity = finite(self.color.at(seconds) * self.strength.at(seconds)).max(Vec3::ZERO);
        match self.beam {
            Beam::AllRound => Light::Point { position, intensity },
            Beam::Cone { cos_inner, cos_outer } => {
                Light::Spot { position, direction, intensity, cos_inner, cos_outer }
            }
            Beam::Parallel => Light::Directional { direction, irradiance: intensity },
        }
    }
}
