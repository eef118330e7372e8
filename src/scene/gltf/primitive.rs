//! A mesh primitive's attributes, indices, skin weights and morph targets.

use glam::{DVec2, DVec3, Vec2, Vec3};

use super::Document;
#[cfg(feature = "draco")]
use super::draco::Unpacked;
use super::json::{Attributes, Primitive, item};
use crate::scene::error::{Problem, invalid};
use crate::scene::mesh::Influence;
use crate::scene::mesh::Marks;
use crate::scene::{Mesh, Vertex, limits};

const POINTS: u32 = 0;
const LINES: u32 = 1;
const LINE_LOOP: u32 = 2;
const LINE_STRIP: u32 = 3;
const TRIANGLES: u32 = 4;
const STRIP: u32 = 5;
const FAN: u32 = 6;

impl Primitive {
    pub fn marks(&self) -> Option<Marks> {
        match self.mode? {
            POINTS => Some(Marks::Points),
            LINES | LINE_LOOP | LINE_STRIP => Some(Marks::Lines),
            _ => None,
        }
    }

    pub fn material_in(&self, variant: Option<usize>) -> Option<usize> {
        let mut mappings = self.extensions.variants.mappings.iter();
        let mapping = mappings.find(|it| variant.is_some_and(|one| it.variants.contains(&one)));
        mapping.map(|mapping| mapping.material).or(self.material)
    }

    /// The numbers of vertices and triangles that the JSON announces.
    pub fn size(&self, document: &Document) -> Result<[usize; 2], Problem> {
        let count =
            |index| Ok::<_, Problem>(item(&document.root.accessors, index, "accessor")?.count);
        let vertices = self.attributes.get("POSITION").map_or(Ok(0), |&index| count(index))?;
        let corners = self.indices.map_or(Ok(vertices), count)?;
        let is_list = self.mode.is_none_or(|mode| mode == TRIANGLES);
        Ok([vertices, if is_list { corners / 3 } else { corners.saturating_sub(2) }])
    }
}

/// `uv_sets` names the two sets of texture coordinates to keep.
pub(super) fn read(
    document: &Document,
    primitive: &Primitive,
    uv_sets: [u32; 2],
) -> Result<Mesh, Problem> {
    let draco = primitive.extensions.draco.as_ref();
    #[cfg(not(feature = "draco"))]
    if draco.is_some() {
        return Err(crate::scene::error::needs_feature("draco"));
    }
    #[cfg(feature = "draco")]
    let draco =
        draco.map(|draco| Unpacked::new(document.views.bytes(draco.buffer_view)?)).transpose()?;
    let mut reader = PrimitiveReader {
        document,
        primitive,
        #[cfg(feature = "draco")]
        draco,
        count: None,
    };
    let Some(positions) = reader.attribute("POSITION", vec3)? else { return Ok(Mesh::default()) };
    reader.count = Some(positions.len());

    let mut vertices = limits::reserve(positions.len())?;
    vertices.extend(positions.into_iter().map(|at| Vertex::new(at, Vec3::ZERO, Vec2::ZERO)));
    let vec4 = |values: [f64; 4]| values.map(|value| value as f32);
    fill(&mut vertices, reader.attribute("NORMAL", vec3)?, |vertex| &mut vertex.normal);
    // Without normals they mean nothing, and broken ones are no reason to refuse a model.
    if primitive.attributes.contains_key("NORMAL") {
        let tangents = reader.attribute("TANGENT", vec4).unwrap_or_default();
        fill(&mut vertices, tangents, |vertex| &mut vertex.tangent);
    }
    fill(&mut vertices, reader.attribute("COLOR_0", vec4)?, |vertex| &mut vertex.color);
    for (slot, set) in uv_sets.into_iter().enumerate() {
        let uvs = reader.attribute(&format!("TEXCOORD_{set}"), |uv| DVec2::from(uv).as_vec2())?;
        fill(&mut vertices, uvs, |vertex| &mut vertex.uv[slot]);
    }

    let triangles = reader.triangles(vertices.len())?;
    if let Some(index) = triangles.iter().flatten().find(|&&index| index as usize >= vertices.len())
    {
        return Err(invalid!("a triangle uses vertex {index}, but there are {}", vertices.len()));
    }
    limits::MORPH_DELTAS.check(vertices.len().saturating_mul(primitive.targets.len()))?;
    let morph_target = |target| reader.morph_target(target, vertices.len());
    let morph_targets = primitive.targets.iter().map(morph_target).collect::<Result<_, _>>()?;
    Ok(Mesh { influences: reader.influences()?, morph_targets, vertices, triangles })
}

fn vec3(values: [f64; 3]) -> Vec3 {
    DVec3::from(values).as_vec3()
}

fn fill<Whole, T>(
    wholes: &mut [Whole],
    values: Option<Vec<T>>,
    field: impl Fn(&mut Whole) -> &mut T,
) {
    for (whole, value) in wholes.iter_mut().zip(values.unwrap_or_default()) {
        *field(whole) = value;
    }
}

struct PrimitiveReader<'a> {
    document: &'a Document<'a>,
    primitive: &'a Primitive,
    #[cfg(feature = "draco")]
    draco: Option<Unpacked>,
    /// The number of vertices, once it is known.
    count: Option<usize>,
}

impl PrimitiveReader<'_> {
    fn attribute<const N: usize, T: Clone>(
        &self,
        name: &str,
        convert: impl Fn([f64; N]) -> T,
    ) -> Result<Option<Vec<T>>, Problem> {
        let Some(&index) = self.primitive.attributes.get(name) else { return Ok(None) };
        #[cfg(feature = "draco")]
        if let Some((draco, packed)) =
            self.draco.as_ref().zip(self.primitive.extensions.draco.as_ref())
            && let Some(&id) = packed.attributes.get(name)
        {
            let accessor = item(&self.document.root.accessors, index, "accessor")?;
            return self.one_per_vertex(draco.read(id, accessor, convert)?, name).map(Some);
        }
        self.one_per_vertex(self.document.read(index, convert)?, name).map(Some)
    }

    fn one_per_vertex<T>(&self, values: Vec<T>, name: &str) -> Result<Vec<T>, Problem> {
        match self.count {
            Some(count) if values.len() < count => {
                Err(invalid!("a mesh has {count} vertices, but {} of {name}", values.len()))
            }
            _ => Ok(values),
        }
    }

    fn triangles(&self, vertex_count: usize) -> Result<Vec<[u32; 3]>, Problem> {
        #[cfg(feature = "draco")]
        if let Some(draco) = &self.draco {
            return Ok(draco.triangles());
        }
        let indices: Vec<u32> = match self.primitive.indices {
            Some(accessor) => self.document.read(accessor, |[index]| index as u32)?,
            None => (0..vertex_count as u32).collect(),
        };
        let windows = indices.array_windows();
        Ok(match self.primitive.mode.unwrap_or(TRIANGLES) {
            POINTS => indices.iter().map(|&it| [it; 3]).collect(),
            LINES => indices.as_chunks().0.iter().map(|&[a, b]| [a, b, b]).collect(),
            mode @ (LINE_LOOP | LINE_STRIP) => {
                let ends =
                    indices.iter().skip(1).chain(indices.first().filter(|_| mode == LINE_LOOP));
                indices.iter().zip(ends).map(|(&a, &b)| [a, b, b]).collect()
            }
            TRIANGLES => indices.as_chunks().0.to_vec(),
            STRIP => windows
                .enumerate()
                .map(|(i, &[a, b, c])| if i % 2 == 0 { [a, b, c] } else { [a, c, b] })
                .collect(),
            FAN => windows.map(|&[_, b, c]| [b, c, indices[0]]).collect(),
            mode => return Err(invalid!("there is no primitive mode {mode}")),
        })
    }

    /// Every set of joints and weights. A vertex's weights sum to one, and idle joints are zero.
    fn influences(&self) -> Result<Vec<Vec<Influence>>, Problem> {
        let mut sets: Vec<Vec<Influence>> = Vec::new();
        for set in 0.. {
            let joints =
                self.attribute(&format!("JOINTS_{set}"), |j: [f64; 4]| j.map(|j| j as u32))?;
            let weights =
                self.attribute(&format!("WEIGHTS_{set}"), |w: [f64; 4]| w.map(|w| w as f32))?;
            let (Some(joints), Some(weights)) = (joints, weights) else { break };
            limits::INFLUENCES.check((set + 1) * 4 * joints.len())?;
            let influence = |(joints, weights): ([u32; 4], [f32; 4])| {
                let weights = weights.map(|it| if it.is_normal() { it.max(0.0) } else { 0.0 });
                let joints = std::array::from_fn(|at| joints[at] * u32::from(weights[at] > 0.0));
                Influence { joints, weights }
            };
            sets.push(joints.into_iter().zip(weights).map(influence).collect());
        }
        for vertex in 0..sets.first().map_or(0, Vec::len) {
            let sum: f32 = sets.iter().flat_map(|set| set[vertex].weights).sum();
            for (index, set) in sets.iter_mut().enumerate() {
                let rigid = [f32::from(index == 0), 0.0, 0.0, 0.0];
                let weights = &mut set[vertex].weights;
                *weights = if sum.is_normal() { weights.map(|it| it / sum) } else { rigid };
            }
        }
        Ok(sets)
    }

    fn morph_target(&self, target: &Attributes, count: usize) -> Result<Vec<[Vec3; 2]>, Problem> {
        let mut deltas = limits::reserve(count)?;
        deltas.resize(count, [Vec3::ZERO; 2]);
        for (slot, name) in ["POSITION", "NORMAL"].into_iter().enumerate() {
            if let Some(&accessor) = target.get(name) {
                let values =
                    self.one_per_vertex(self.document.read(accessor, vec3)?, "a morph target")?;
                fill(&mut deltas, Some(values), |delta| &mut delta[slot]);
            }
        }
        Ok(deltas)
    }
}
