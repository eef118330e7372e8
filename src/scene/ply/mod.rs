//! Stanford PLY, as text or binary.
//!
//! It is read here because real files bend the format in ways that `ply-rs` refuses, such as
//! comments without their keyword, and because text must read the same in any encoding.

mod header;
mod rows;
mod textures;

use std::path::Path;

use glam::{DVec3, Vec2, Vec3};

use super::NodeId;
use super::error::{Problem, invalid};
use super::mesh::Marks;
use super::polygon::triangulate;
use super::{Mesh, SceneBuilder, Vertex, disk, limits, linear_from_srgb, text};
use header::{Element, Encoding, PlyHeader, Scalar};
use rows::{Body, Row};

const CORNER_LISTS: &[&str] = &["vertex_indices", "vertex_index"];

pub(super) fn load(path: &Path, parent: NodeId, scene: &mut SceneBuilder) -> Result<(), Problem> {
    let mut bytes = disk::read(path)?;
    // Only text can have a byte-order mark.
    if !bytes.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(b"ply")) {
        bytes = text::decode(&bytes)?.trim_start().into();
    }
    let (header, data) = split(&bytes)?;
    let decoded;
    let mut body = match header.encoding {
        Encoding::Text => {
            decoded = text::decode(data)?;
            Body::Text(decoded.lines())
        }
        order => Body::Binary { bytes: data, is_big_endian: order == Encoding::BigEndian },
    };
    let surface = read(&header, &mut body)?;
    if let Some(surplus) = body.surplus() {
        scene
            .warnings
            .add(path, format!("it has {surplus} than its header says; they are left out"));
    }
    surface.add_to(scene, parent, path, &header.textures);
    Ok(())
}

fn split(bytes: &[u8]) -> Result<(PlyHeader, &[u8]), Problem> {
    const END: &[u8] = b"end_header";
    if !bytes.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(b"ply")) {
        return Err(invalid!("it is not a PLY file: it does not begin with `ply`"));
    }
    let is_end = |at: &[u8]| b"\r\n".contains(&at[0]) && at[1..].eq_ignore_ascii_case(END);
    let end = bytes.windows(1 + END.len()).position(is_end);
    let end = end.ok_or_else(|| invalid!("its header has no `end_header`"))?;
    let (text, mut data) = (&bytes[..end], &bytes[end + 1 + END.len()..]);
    while let [b' ' | b'\t', rest @ ..] = data {
        data = rest;
    }
    // Binary data may begin with any byte, so a line ends as the one before it did.
    let is_pair = data.starts_with(b"\r\n") && bytes[end] == b'\n';
    let data = data.get(1 + usize::from(is_pair)..).unwrap_or_default();
    Ok((PlyHeader::parse(&text::decode(text)?)?, data))
}

/// A mesh, and its vertices' exact positions.
#[derive(Default)]
struct PlyMesh {
    mesh: Mesh,
    positions: Vec<DVec3>,
    /// Each triangle's texture, if it has one. Empty if the faces do not say.
    textures: Vec<Option<usize>>,
    /// What it has in place of faces.
    marks: Option<Marks>,
}

/// The faces as written, end to end. They may come before their vertices.
#[derive(Default)]
struct Faces {
    corners: Vec<u32>,
    /// Where each face ends in `corners`, and its own colour.
    ends: Vec<(usize, Option<[f32; 4]>)>,
    /// One for each corner, or none.
    uvs: Vec<Vec2>,
    /// One for each face, or none.
    textures: Vec<Option<usize>>,
}

fn read(header: &PlyHeader, body: &mut Body) -> Result<PlyMesh, Problem> {
    let is_surface = |it: &Element| ["face", "tristrips"].contains(&&*it.name) && it.count > 0;
    let has_faces = header.elements.iter().any(is_surface);
    let mut edges = Vec::new();
    let (mut surface, mut faces) = (PlyMesh::default(), Faces::default());
    for element in &header.elements {
        match element.name.as_str() {
            "vertex" => surface.read_vertices(element, body)?,
            _ if is_surface(element) => faces.read(element, body)?,
            "edge" if !has_faces => edges = read_edges(element, body)?,
            _ => body.read(element, |_| Ok(()))?,
        }
    }
    surface.add_faces(&faces)?;
    if !has_faces {
        surface.add_marks(edges)?;
    }
    surface.decode_colors();
    Ok(surface)
}

fn vertex_index(index: f64) -> Result<u32, Problem> {
    let whole = Some(index as u32).filter(|&it| f64::from(it) == index);
    whole.ok_or_else(|| invalid!("{index} is no index of a vertex"))
}

/// The two ends of a line, and its own colour.
type Edge = ([u32; 2], Option<[f32; 4]>);

fn read_edges(element: &Element, body: &mut Body) -> Result<Vec<Edge>, Problem> {
    limits::TRIANGLES.check(element.count)?;
    let ends = columns(element, [&["vertex1"], &["vertex2"]]);
    let ends = ends.ok_or_else(|| invalid!("its edges lack `vertex1` or `vertex2`"))?;
    let (mut edges, color_of) = (Vec::new(), color_reader(element));
    body.read(element, |row| {
        let [from, to] = values(row, ends).map(vertex_index);
        edges.push(([from?, to?], color_of(row)));
        Ok(())
    })?;
    Ok(edges)
}

/// The properties with each list's names, if the element has them all.
fn columns<const N: usize>(element: &Element, names: [&[&str]; N]) -> Option<[usize; N]> {
    let found: Option<Vec<usize>> = names.iter().map(|names| element.find(names)).collect();
    found?.try_into().ok()
}

fn values<const N: usize>(row: &Row, columns: [usize; N]) -> [f64; N] {
    columns.map(|column| row[column].first().copied().unwrap_or(0.0))
}

fn uv_from([u, v]: [f64; 2]) -> Vec2 {
    Vec2::new(u as f32, (1.0 - v) as f32)
}

/// Reads a row's colour as coded, with white at 1. Alpha is left out: scanners fill it with anything.
fn color_reader(element: &Element) -> impl Fn(&Row) -> Option<[f32; 4]> {
    let names: [&[&str]; 3] = [
        &["red", "r", "diffuse_red"],
        &["green", "g", "diffuse_green"],
        &["blue", "b", "diffuse_blue"],
    ];
    let columns = columns(element, names);
    let white = match columns.map(|[red, ..]| element.properties[red].scalar) {
        Some(Scalar::Float(_)) => 1.0,
        Some(Scalar::Unsigned(2)) => 65535.0,
        _ => 255.0,
    };
    move |row| Some((DVec3::from(values(row, columns?)) / white).as_vec3().extend(1.0).into())
}

impl Faces {
    fn read(&mut self, element: &Element, body: &mut Body) -> Result<(), Problem> {
        limits::TRIANGLES.check(element.count)?;
        let list = element.find(CORNER_LISTS);
        let list = list.ok_or_else(|| invalid!("its faces have no `vertex_indices`"))?;
        let (uvs, color_of) = (element.find(&["texcoord"]), color_reader(element));
        let texture = columns(element, [&["texnumber"]]);
        body.read(element, |row| {
            if element.name == "tristrips" {
                let strips = row[list].split(|&index| index < 0.0);
                let mut threes = strips.flat_map(|strip| strip.array_windows().enumerate());
                return threes.try_for_each(|(turn, &[a, b, c])| {
                    self.push(&if turn % 2 == 0 { [a, b, c] } else { [a, c, b] }, None)
                });
            }
            self.push(&row[list], color_of(row))?;
            if let Some([number]) = texture.map(|column| values(row, column)) {
                // MeshLab writes -1 for a face without one.
                self.textures.resize(self.ends.len(), (number >= 0.0).then_some(number as usize));
            }
            if let Some(uvs) = uvs {
                self.uvs.extend(row[uvs].as_chunks().0.iter().copied().map(uv_from));
                self.uvs.resize(self.corners.len(), Vec2::ZERO);
            }
            Ok(())
        })
    }

    fn push(&mut self, corners: &[f64], color: Option<[f32; 4]>) -> Result<(), Problem> {
        limits::POLYGON_CORNERS.check(corners.len())?;
        for &index in corners {
            self.corners.push(vertex_index(index)?);
        }
        self.ends.push((self.corners.len(), color));
        limits::TRIANGLES.check(self.corners.len().saturating_sub(2 * self.ends.len()))
    }
}

impl PlyMesh {
    fn read_vertices(&mut self, element: &Element, body: &mut Body) -> Result<(), Problem> {
        limits::VERTICES.check(element.count)?;
        let position = columns(element, [&["x"], &["y"], &["z"]]);
        let position = position.ok_or_else(|| invalid!("its vertices lack `x`, `y` or `z`"))?;
        let normal =
            columns(element, [&["nx", "normal_x"], &["ny", "normal_y"], &["nz", "normal_z"]]);
        let uv = columns(
            element,
            [&["s", "u", "texture_u", "texture_s"], &["t", "v", "texture_v", "texture_t"]],
        );
        let color_of = color_reader(element);
        body.read(element, |row| {
            let normal = normal.map_or(Vec3::ZERO, |it| DVec3::from(values(row, it)).as_vec3());
            let uv = uv.map_or(Vec2::ZERO, |it| uv_from(values(row, it)));
            let color = color_of(row).unwrap_or([1.0; 4]);
            self.mesh.vertices.push(Vertex { color, ..Vertex::new(Vec3::ZERO, normal, uv) });
            self.positions.push(values(row, position).into());
            Ok(())
        })
    }

    fn add_faces(&mut self, faces: &Faces) -> Result<(), Problem> {
        let count = self.positions.len();
        if let Some(index) = faces.corners.iter().find(|&&index| index as usize >= count) {
            return Err(invalid!("a face uses vertex {index}, but there are {count}"));
        }
        // The vertices' colours are the finer ones.
        let is_painted = self.mesh.is_painted();
        let (mut start, mut corners, mut points) = (0, Vec::new(), Vec::new());
        for (face, &(end, color)) in faces.ends.iter().enumerate() {
            let color = color.filter(|_| !is_painted);
            corners.clear();
            for corner in start..end {
                corners.push(self.vertex_with(faces.corners[corner], faces.uvs.get(corner), color));
            }
            limits::VERTICES.check(self.positions.len())?;
            points.clear();
            points.extend(corners.iter().map(|&corner| self.positions[corner as usize]));
            triangulate(&points, |three| self.mesh.triangles.push(three.map(|at| corners[at])))?;
            if !faces.textures.is_empty() {
                let texture = faces.textures.get(face).copied().flatten();
                self.textures.resize(self.mesh.triangles.len(), texture);
            }
            start = end;
        }
        Ok(())
    }

    /// Without edges, each vertex is a point.
    fn add_marks(&mut self, edges: Vec<Edge>) -> Result<(), Problem> {
        let (count, is_painted) = (self.positions.len() as u32, self.mesh.is_painted());
        self.marks = Some(if edges.is_empty() { Marks::Points } else { Marks::Lines });
        if edges.is_empty() {
            self.mesh.triangles = (0..count).map(|it| [it; 3]).collect();
        }
        for (ends, color) in edges {
            if let Some(index) = ends.iter().find(|&&index| index >= count) {
                return Err(invalid!("an edge uses vertex {index}, but there are {count}"));
            }
            let [from, to] =
                ends.map(|it| self.vertex_with(it, None, color.filter(|_| !is_painted)));
            self.mesh.triangles.push([from, to, to]);
        }
        Ok(())
    }

    fn decode_colors(&mut self) {
        // Some exporters write 0 to 255 as floats.
        let vertices = &mut self.mesh.vertices;
        let are_bytes = vertices.iter().any(|vertex| vertex.color.iter().any(|&it| it >= 2.0));
        for channel in vertices.iter_mut().flat_map(|vertex| &mut vertex.color[..3]) {
            *channel = linear_from_srgb(if are_bytes { *channel / 255.0 } else { *channel });
        }
    }

    /// The vertex, or a copy of it that has a face's own attributes.
    fn vertex_with(&mut self, index: u32, uv: Option<&Vec2>, color: Option<[f32; 4]>) -> u32 {
        if uv.is_none() && color.is_none() {
            return index;
        }
        let vertex = self.mesh.vertices[index as usize];
        let (uv, color) = (uv.map_or(vertex.uv, |&uv| [uv; 2]), color.unwrap_or(vertex.color));
        self.mesh.vertices.push(Vertex { uv, color, ..vertex });
        self.positions.push(self.positions[index as usize]);
        self.positions.len() as u32 - 1
    }
}
