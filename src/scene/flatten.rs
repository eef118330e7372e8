//! Expands instances into one list of triangles: still ones placed, moving ones with deformers.

use std::collections::HashMap;
use std::ops::Range;

use glam::{DAffine3, DMat4, Vec3};

use super::NodeId;
use super::bounds::Bounds;
use super::builder::{Instance, SceneBuilder};
use super::deform::bounds_of_every_pose;
use super::error::{Problem, invalid};
use super::mesh::{Influence, Orientation};
use super::part::{Flattened, Part, Skin};
use super::rig::{Joint, Rig};
use super::track::Track;
use super::{Deformer, Geometry, Mesh, MorphDelta, Triangle, Vertex, limits};

/// Beyond this, squared lengths overflow single precision. Such a vertex is junk, like a NaN.
const LARGEST_COORDINATE: f32 = 1e18;

/// Also gives the builder's rig the joints and morph weights that the geometry refers to.
pub(super) fn flatten(scene: &mut SceneBuilder) -> Result<Flattened, Problem> {
    let mut geometry = reserve(scene)?;
    let mut placed = scene.rig.placements(0.0);
    let origin = rough_bounds(scene, &placed).local_origin();
    placed.iter_mut().for_each(|placement| placement.translation -= origin);

    let moving_nodes = scene.rig.inherited(|_, node| node.changes());
    let (moving, still): (Vec<&Instance>, Vec<&Instance>) =
        scene.instances.iter().partition(|instance| {
            let skin_moves =
                |skin: usize| scene.skins[skin].iter().any(|joint| moving_nodes[joint.node]);
            instance.skin.map_or(moving_nodes[instance.node], skin_moves)
                || scene.morph_weights[instance.morph_weights.clone()].iter().any(Track::changes)
        });

    let (mut broken, mut parts, owners) = (0, Vec::new(), owners(&scene.rig));
    for instance in still {
        let vertices = place(scene, instance, &placed);
        let added = append(&mut geometry, scene, instance, &vertices, &placed);
        broken += added.broken;
        added.part(scene, instance, owners[instance.node], true).add_to(&mut parts, true);
    }
    geometry.still_vertices = geometry.vertices.len();
    geometry.still_triangles = geometry.triangles.len();

    // The meshes of one skin or one node share their joints.
    let mut first_joints = HashMap::new();
    scene.rig.morph_weights = std::mem::take(&mut scene.morph_weights);
    for instance in moving {
        let own = [Joint::new(instance.node, DAffine3::IDENTITY)];
        let joints = instance.skin.map_or(&own[..], |skin| &scene.skins[skin]);
        let first_joint =
            *first_joints.entry(instance.skin.ok_or(instance.node)).or_insert_with(|| {
                scene.rig.joints.extend(joints);
                (scene.rig.joints.len() - joints.len()) as u32
            });
        let mesh = &scene.meshes[instance.mesh];
        let vertices: Vec<Vertex> = mesh.vertices.iter().map(clean).collect();
        let added = append(&mut geometry, scene, instance, &vertices, &placed);
        broken += added.broken;
        added.part(scene, instance, owners[instance.node], false).add_to(&mut parts, false);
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
    Ok(Flattened { geometry, parts, origin, bounds })
}

/// For each node, the nearest named one at or above it.
fn owners(rig: &Rig) -> Vec<Option<NodeId>> {
    let mut owners = Vec::with_capacity(rig.nodes.len());
    for (id, node) in rig.nodes.iter().enumerate() {
        let above = node.parent.and_then(|parent| owners[parent]);
        owners.push(if node.name.is_empty() { above } else { Some(id) });
    }
    owners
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
    let (vertices, triangles) = (limits::reserve(vertices)?, limits::reserve(triangles)?);
    Ok(Geometry { vertices, triangles, ..Geometry::default() })
}

/// An instance that never changes, morphed, skinned and placed once and for all.
fn place(scene: &SceneBuilder, instance: &Instance, placed: &[DAffine3]) -> Vec<Vertex> {
    let mesh = &scene.meshes[instance.mesh];
    let mut vertices: Vec<Vertex> = mesh.vertices.iter().map(clean).collect();
    for (target, weight) in mesh.morph_targets.iter().zip(instance.morph_weights.clone()) {
        let weight = scene.morph_weights[weight].at(0.0) as f32;
        for (vertex, &delta) in vertices.iter_mut().zip(target) {
            let [position, normal] = clean_delta(delta, vertex);
            vertex.position += weight * position;
            vertex.normal += weight * normal;
        }
    }
    let transform = |vertex: &mut Vertex, placement: &DAffine3, orientation: &Orientation| {
        vertex.position = placement.transform_point3(vertex.position.as_dvec3()).as_vec3();
        orientation.apply(vertex);
    };
    let Some(skin) = instance.skin else {
        let orientation = Orientation::new(placed[instance.node].matrix3);
        vertices
            .iter_mut()
            .for_each(|vertex| transform(vertex, &placed[instance.node], &orientation));
        return vertices;
    };
    let joints: Vec<DMat4> =
        scene.skins[skin].iter().map(|joint| joint.matrix(placed).into()).collect();
    for (vertex, influence) in vertices.iter_mut().zip(&mesh.influences) {
        // Single-precision weights miss a sum of one by enough to matter far from the origin.
        let sum: f64 = influence.weights.map(f64::from).iter().sum();
        let part = |i: usize| {
            joints[influence.joints[i] as usize] * (f64::from(influence.weights[i]) / sum)
        };
        let blend = DAffine3::from_mat4((0..4).map(part).sum());
        transform(vertex, &blend, &Orientation::new(blend.matrix3));
    }
    vertices
}

/// Where an instance stands, taking a skin as a whole.
fn main_placement(scene: &SceneBuilder, instance: &Instance, placed: &[DAffine3]) -> DAffine3 {
    instance.skin.map_or(placed[instance.node], |skin| scene.skins[skin][0].matrix(placed))
}

fn rough_bounds(scene: &SceneBuilder, placed: &[DAffine3]) -> Bounds {
    let of_mesh = |mesh: &Mesh| {
        let positions = mesh.vertices.iter().map(|vertex| vertex.position);
        Bounds::around(positions.filter(|&p| is_sane(p)).map(|p| p.as_dvec3()))
    };
    let boxes: Vec<Bounds> = scene.meshes.iter().map(of_mesh).collect();
    let of_instance = |instance: &Instance| {
        boxes[instance.mesh].transformed(main_placement(scene, instance, placed))
    };
    scene.instances.iter().map(of_instance).fold(Bounds::EMPTY, Bounds::union)
}

struct Added {
    /// For each new vertex, its index in the mesh.
    sources: Vec<u32>,
    /// Triangles left out for a corner that is not finite.
    broken: usize,
    first_vertex: usize,
    triangles: Range<usize>,
}

impl Added {
    fn part(
        &self,
        scene: &SceneBuilder,
        instance: &Instance,
        owner: Option<NodeId>,
        is_still: bool,
    ) -> Part {
        let influence = |&source: &u32| scene.meshes[instance.mesh].influences[source as usize];
        let skin = |skin: usize| Skin {
            joints: scene.skins[skin].iter().map(|joint| joint.node).collect(),
            influences: self.sources.iter().filter(|_| is_still).map(influence).collect(),
        };
        Part {
            owner,
            skin: instance.skin.map(skin).map(Box::new),
            material: instance.material,
            vertices: self.first_vertex..self.first_vertex + self.sources.len(),
            triangles: self.triangles.clone(),
        }
    }
}

/// Adds the mesh's triangles that have an area, and the vertices that those use.
fn append(
    geometry: &mut Geometry,
    scene: &SceneBuilder,
    instance: &Instance,
    vertices: &[Vertex],
    placed: &[DAffine3],
) -> Added {
    let (mesh, material) = (&scene.meshes[instance.mesh], instance.material);
    let mirrors = main_placement(scene, instance, placed).matrix3.determinant() < 0.0;
    let mut new_index = vec![None; vertices.len()];
    let (first_vertex, first) = (geometry.vertices.len(), geometry.triangles.len());
    let mut added = Added { sources: Vec::new(), broken: 0, first_vertex, triangles: first..first };
    for &[first, second, third] in &mesh.triangles {
        let corners = if mirrors { [first, third, second] } else { [first, second, third] };
        let points = corners.map(|corner| vertices[corner as usize].position);
        if !points.into_iter().all(is_sane) {
            added.broken += 1;
        } else if has_area(points) {
            let corners = corners.map(|corner| {
                *new_index[corner as usize].get_or_insert_with(|| {
                    added.sources.push(corner);
                    let mut vertex = vertices[corner as usize];
                    vertex.tangent[3] *= if mirrors { -1.0 } else { 1.0 };
                    geometry.vertices.push(vertex);
                    geometry.vertices.len() as u32 - 1
                })
            });
            geometry.triangles.push(Triangle { vertices: corners, material });
            added.triangles.end += 1;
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
fn clean(vertex: &Vertex) -> Vertex {
    Vertex {
        position: vertex.position,
        normal: vertex.normal.normalize_or_zero(),
        tangent: if vertex.tangent.iter().all(|it| it.is_finite()) {
            vertex.tangent
        } else {
            [0.0; 4]
        },
        uv: vertex.uv.map(|uv| if is_sane(uv.extend(0.0)) { uv } else { glam::Vec2::ZERO }),
        color: vertex.color.map(|value| if value.is_nan() { 1.0 } else { value.clamp(0.0, 1.0) }),
    }
}

/// A vertex without a normal stays without one.
fn clean_delta(delta: [Vec3; 2], vertex: &Vertex) -> [Vec3; 2] {
    let [position, normal] = delta.map(|change| if is_sane(change) { change } else { Vec3::ZERO });
    [position, if vertex.normal == Vec3::ZERO { Vec3::ZERO } else { normal }]
}

fn add_deformer(
    geometry: &mut Geometry,
    mesh: &Mesh,
    vertex: usize,
    instance: &Instance,
    first_joint: u32,
) {
    let influence =
        if instance.skin.is_some() { mesh.influences[vertex] } else { Influence::RIGID };
    let first_delta = geometry.morph_deltas.len() as u32;
    for (target, weight) in mesh.morph_targets.iter().zip(instance.morph_weights.clone()) {
        let [position, normal] = clean_delta(target[vertex], &mesh.vertices[vertex]);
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
