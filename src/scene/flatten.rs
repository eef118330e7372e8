//! Expands instances into one list of triangles: still ones placed, moving ones with deformers.

use std::collections::HashMap;

use glam::{DAffine3, DVec3, Vec3};

use super::bounds::Bounds;
use super::builder::{Instance, SceneBuilder};
use super::error::{Problem, invalid};
use super::mesh::{Influence, Orientation};
use super::rig::{Joint, Rig};
use super::{Deformer, Geometry, Mesh, MorphDelta, Triangle, Vertex, limits};

pub(super) struct Flat {
    pub geometry: Geometry,
    pub origin: DVec3,
    pub bounds: [Vec3; 2],
}

/// Beyond this, squared lengths overflow single precision. Such a vertex is junk, like a NaN.
const LARGEST_COORDINATE: f32 = 1e18;

/// Also gives the builder's rig the joints and morph weights that the geometry refers to.
pub(super) fn flatten(scene: &mut SceneBuilder) -> Result<Flat, Problem> {
    let mut geometry = reserve(scene)?;
    let placed = scene.rig.placements(0.0);
    let origin = rough_bounds(scene, &placed).local_origin();
    let recentre = DAffine3::from_translation(-origin);

    let moving_nodes = scene.rig.moving_nodes();
    let (moving, still): (Vec<&Instance>, Vec<&Instance>) = scene.instances.iter().partition(|i| {
        let morphs = |w: &super::track::Track<f64>| w.changes() || w.at(0.0) != 0.0;
        moving_nodes[i.node]
            || i.skin.is_some()
            || scene.morph_weights[i.morph_weights.clone()].iter().any(morphs)
    });

    let mut broken = 0;
    for instance in still {
        let placement = recentre * placed[instance.node];
        let orientation = Orientation::new(placement.matrix3);
        let mesh = &scene.meshes[instance.mesh];
        let place = |mut vertex: Vertex| {
            vertex.position = placement.transform_point3(vertex.position.as_dvec3()).as_vec3();
            orientation.apply(&mut vertex);
            vertex
        };
        broken += append(&mut geometry, mesh, instance.material, orientation.mirrors, place).broken;
    }
    geometry.still_vertices = geometry.vertices.len();
    geometry.still_triangles = geometry.triangles.len();

    // The meshes of one skin or one node share their joints.
    let mut first_joints = HashMap::new();
    scene.rig.morph_weights = std::mem::take(&mut scene.morph_weights);
    for instance in moving {
        let own = [Joint { node: instance.node, inverse_bind: DAffine3::IDENTITY }];
        let joints = instance.skin.map_or(&own[..], |skin| &scene.skins[skin]);
        let first_joint =
            *first_joints.entry(instance.skin.ok_or(instance.node)).or_insert_with(|| {
                scene.rig.joints.extend(joints);
                (scene.rig.joints.len() - joints.len()) as u32
            });
        let mirrors = (placed[joints[0].node] * joints[0].inverse_bind).matrix3.determinant() < 0.0;
        let mesh = &scene.meshes[instance.mesh];
        let added = append(&mut geometry, mesh, instance.material, mirrors, |vertex| vertex);
        broken += added.broken;
        for source in added.sources {
            add_deformer(&mut geometry, mesh, source as usize, instance, first_joint);
        }
    }

    if geometry.triangles.is_empty() {
        return Err(invalid!("there is nothing to render: it has no triangle with an area"));
    }
    if broken > 0 {
        let message = format!("skipped {broken} triangles whose positions are not finite");
        scene.warnings.add(&scene.path, message);
    }
    let bounds = bounds_of_every_pose(&geometry, &scene.rig, origin);
    let bounds = [bounds.min.as_vec3(), bounds.max.as_vec3()];
    if !bounds.into_iter().all(is_sane) {
        return Err(invalid!("its animation moves it further than {LARGEST_COORDINATE:e} units"));
    }
    Ok(Flat { geometry, origin, bounds })
}

/// Checks the limits on the expanded scene, and takes its memory in a way that can be refused.
fn reserve(scene: &SceneBuilder) -> Result<Geometry, Problem> {
    let total = |count: fn(&Mesh) -> usize| -> usize {
        scene.instances.iter().map(|instance| count(&scene.meshes[instance.mesh])).sum()
    };
    let (triangles, vertices) = (total(|m| m.triangles.len()), total(|m| m.vertices.len()));
    limits::TRIANGLES.check(triangles)?;
    limits::VERTICES.check(vertices)?;
    limits::MORPH_DELTAS.check(total(|mesh| mesh.vertices.len() * mesh.morph_targets.len()))?;
    limits::LIGHTS.check(scene.rig.lamps.len())?;
    let mut geometry = Geometry::default();
    (geometry.vertices.try_reserve_exact(vertices))
        .and_then(|()| geometry.triangles.try_reserve_exact(triangles))
        .map_err(|_| invalid!("there is not enough memory for its {triangles} triangles"))?;
    Ok(geometry)
}

fn rough_bounds(scene: &SceneBuilder, placed: &[DAffine3]) -> Bounds {
    let of_mesh = |mesh: &Mesh| {
        let positions = mesh.vertices.iter().map(|vertex| vertex.position);
        Bounds::around(positions.filter(|&p| is_sane(p)).map(|p| p.as_dvec3()))
    };
    let boxes: Vec<Bounds> = scene.meshes.iter().map(of_mesh).collect();
    let of_instance = |instance: &Instance| {
        let joint = instance.skin.map(|skin| scene.skins[skin][0]);
        let placement = joint.map_or(placed[instance.node], |j| placed[j.node] * j.inverse_bind);
        boxes[instance.mesh].transformed(placement)
    };
    scene.instances.iter().map(of_instance).fold(Bounds::EMPTY, Bounds::union)
}

struct Added {
    /// For each new vertex, its index in the mesh.
    sources: Vec<u32>,
    /// Triangles left out for a corner that is not finite.
    broken: usize,
}

/// Adds the mesh's triangles that have an area, and the vertices that those use.
fn append(
    geometry: &mut Geometry,
    mesh: &Mesh,
    material: u32,
    mirrors: bool,
    place: impl Fn(Vertex) -> Vertex,
) -> Added {
    let vertices: Vec<Vertex> = mesh.vertices.iter().map(|&vertex| place(clean(vertex))).collect();
    let mut new_index = vec![None; vertices.len()];
    let mut added = Added { sources: Vec::new(), broken: 0 };
    for &[first, second, third] in &mesh.triangles {
        let corners = if mirrors { [first, third, second] } else { [first, second, third] };
        let points = corners.map(|corner| vertices[corner as usize].position);
        if !points.into_iter().all(is_sane) {
            added.broken += 1;
        } else if has_area(points) {
            let corners = corners.map(|corner| {
                *new_index[corner as usize].get_or_insert_with(|| {
                    added.sources.push(corner);
                    geometry.vertices.push(vertices[corner as usize]);
                    geometry.vertices.len() as u32 - 1
                })
            });
            geometry.triangles.push(Triangle { vertices: corners, material });
        }
    }
    added
}

fn is_sane(position: Vec3) -> bool {
    position.abs().cmplt(Vec3::splat(LARGEST_COORDINATE)).all()
}

/// False also for a sliver whose normal would be rounding noise in single precision.
fn has_area([a, b, c]: [Vec3; 3]) -> bool {
    let (first, second) = ((b - a).as_dvec3(), (c - a).as_dvec3());
    first.cross(second).length_squared() > 1e-13 * first.length_squared() * second.length_squared()
}

/// Replaces attributes that are not finite with neutral ones.
fn clean(vertex: Vertex) -> Vertex {
    let [x, y, z, sign] = vertex.tangent;
    let tangent = Vec3::new(x, y, z).try_normalize();
    Vertex {
        position: vertex.position,
        normal: vertex.normal.normalize_or_zero(),
        uv: vertex.uv.map(|uv| if is_sane(uv.extend(0.0)) { uv } else { glam::Vec2::ZERO }),
        color: vertex.color.map(|value| if value.is_nan() { 1.0 } else { value.clamp(0.0, 1.0) }),
        tangent: tangent.map_or([0.0; 4], |t| t.extend(if sign < 0.0 { -1.0 } else { 1.0 }).into()),
    }
}

fn add_deformer(
    geometry: &mut Geometry,
    mesh: &Mesh,
    vertex: usize,
    instance: &Instance,
    first_joint: u32,
) {
    let rigid = Influence { joints: [0; 4], weights: [1.0, 0.0, 0.0, 0.0] };
    let influence = if instance.skin.is_some() { mesh.influences[vertex] } else { rigid };
    let first_delta = geometry.morph_deltas.len() as u32;
    for (target, weight) in mesh.morph_targets.iter().zip(instance.morph_weights.clone()) {
        let [position, normal] = target[vertex].map(|v| if is_sane(v) { v } else { Vec3::ZERO });
        if [position, normal] != [Vec3::ZERO; 2] {
            geometry.morph_deltas.push(MorphDelta { position, normal, weight: weight as u32 });
        }
    }
    geometry.deformers.push(Deformer {
        joints: influence.joints.map(|joint| first_joint + joint),
        weights: influence.weights,
        first_delta,
        delta_count: geometry.morph_deltas.len() as u32 - first_delta,
    });
}

/// A skinned vertex is a mean of its joints' images of it, so it stays inside the moved boxes of
/// what each joint influences.
fn bounds_of_every_pose(geometry: &Geometry, rig: &Rig, origin: DVec3) -> Bounds {
    let (still, moving) = geometry.vertices.split_at(geometry.still_vertices);
    let still = Bounds::around(still.iter().map(|vertex| vertex.position.as_dvec3()));
    if moving.is_empty() {
        return still;
    }
    let times = rig.sample_times();
    let weight_ranges: Vec<[f64; 2]> = (rig.morph_weights.iter())
        .map(|track| {
            let weights = times.iter().map(|&time| track.at(time));
            [weights.clone().fold(f64::MAX, f64::min), weights.fold(f64::MIN, f64::max)]
        })
        .collect();

    let mut influenced = vec![Bounds::EMPTY; rig.joints.len()];
    for (vertex, deformer) in moving.iter().zip(&geometry.deformers) {
        let mut reach = Bounds::EMPTY.with(vertex.position.as_dvec3());
        for delta in geometry.deltas_of(deformer) {
            let [a, b] =
                weight_ranges[delta.weight as usize].map(|w| w * delta.position.as_dvec3());
            reach = Bounds { min: reach.min + a.min(b), max: reach.max + a.max(b) };
        }
        for (joint, _) in deformer.joints.iter().zip(deformer.weights).filter(|pair| pair.1 > 0.0) {
            influenced[*joint as usize] = influenced[*joint as usize].union(reach);
        }
    }

    let mut swept = Bounds::EMPTY;
    for time in times {
        for (joint, reach) in rig.pose(time, origin).joints.iter().zip(&influenced) {
            swept = swept.union(reach.transformed(joint.as_daffine3()));
        }
    }
    // The margin covers the arcs between the sampled moments.
    let margin = if swept.is_empty() { 0.0 } else { 0.01 * swept.size().max_element() };
    still.union(Bounds { min: swept.min - margin, max: swept.max + margin })
}

impl Geometry {
    fn deltas_of(&self, deformer: &Deformer) -> &[MorphDelta] {
        &self.morph_deltas[deformer.first_delta as usize..][..deformer.delta_count as usize]
    }

    /// Every vertex's position in a pose, computed on the host.
    pub(crate) fn positions(&self, pose: &super::Pose) -> Vec<Vec3> {
        let (still, moving) = self.vertices.split_at(self.still_vertices);
        let deform = |(vertex, deformer): (&Vertex, &Deformer)| {
            let offset = |d: &MorphDelta| d.position * pose.morph_weights[d.weight as usize];
            let morphed =
                vertex.position + self.deltas_of(deformer).iter().map(offset).sum::<Vec3>();
            let moved = deformer.joints.map(|j| pose.joints[j as usize].transform_point3(morphed));
            moved.into_iter().zip(deformer.weights).map(|(at, weight)| at * weight).sum::<Vec3>()
        };
        let still = still.iter().map(|vertex| vertex.position);
        still.chain(moving.iter().zip(&self.deformers).map(deform)).collect()
    }
}
