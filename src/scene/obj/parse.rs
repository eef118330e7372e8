//! Reads an OBJ file's statements into lists.

use std::collections::HashMap;
use std::path::Path;

use glam::{DVec3, Vec2, Vec3};

use super::statements::{numbers, statements, unquoted};
use crate::scene::error::{Problem, Warnings, invalid};
use crate::scene::polygon::triangulate;
use crate::scene::text::excerpt;
use crate::scene::{SceneError, limits};

#[derive(Default)]
pub(super) struct Obj {
    pub positions: Vec<DVec3>,
    /// As written. It may stop short of `positions`.
    pub colors: Vec<Option<Vec3>>,
    /// Whether colours run to 255 instead of 1.
    pub colors_are_bytes: bool,
    pub uvs: Vec<Vec2>,
    pub normals: Vec<Vec3>,
    pub libraries: Vec<String>,
    pub groups: Vec<FaceGroup>,
}

/// All faces of one material.
#[derive(Default)]
pub(super) struct FaceGroup {
    pub material: String,
    pub triangles: Vec<[Corner; 3]>,
}

/// Indices into the lists of `Obj`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Corner {
    pub position: u32,
    pub uv: Option<u32>,
    pub normal: Normal,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Normal {
    #[default]
    Flattened,
    /// To be made from the faces of this smoothing group.
    Smoothed(u32),
    Given(u32),
}

#[derive(Default)]
struct Parser {
    obj: Obj,
    group: usize,
    /// For corners that name no normal.
    smoothing: Normal,
    group_of_material: HashMap<String, usize>,
    triangles: usize,
    /// The face in hand, kept to save an allocation per line.
    corners: Vec<Corner>,
    points: Vec<DVec3>,
}

pub(super) fn parse(text: &str, path: &Path, warnings: &mut Warnings) -> Result<Obj, SceneError> {
    let mut parser = Parser::default();
    parser.use_material("");
    // Some files list faces before the vertices that they use. Those wait until the end.
    let mut early_faces = Vec::new();
    for statement in statements(text) {
        let (keyword, rest) = statement.keyword_and_rest();
        match parser.statement(keyword, rest) {
            Ok(None) => {}
            Ok(Some(warning)) => warnings.add(path, warning),
            Err(Problem::Invalid(_)) if keyword == "f" && !rest.contains('-') => {
                early_faces.push((parser.group, parser.smoothing, statement));
            }
            Err(problem) => return Err(problem.at_line(path, statement.line)),
        }
    }
    for (group, smoothing, statement) in early_faces {
        (parser.group, parser.smoothing) = (group, smoothing);
        let (_, corners) = statement.keyword_and_rest();
        parser.face(corners).map_err(|problem| problem.at_line(path, statement.line))?;
    }
    Ok(parser.obj)
}

impl Parser {
    /// May give a warning.
    fn statement(&mut self, keyword: &str, rest: &str) -> Result<Option<&'static str>, Problem> {
        match keyword {
            "v" => self.vertex(rest)?,
            "vt" => {
                let ([u, v], _) = numbers(rest)?;
                self.obj.uvs.push(Vec2::new(u as f32, (1.0 - v) as f32));
            }
            "vn" => self.obj.normals.push(DVec3::from(numbers(rest)?.0).as_vec3()),
            "f" | "fo" => {
                self.face(rest)?;
                return Ok((self.corners.len() < 3)
                    .then_some("faces with under three corners are skipped"));
            }
            "s" => {
                self.smoothing = match rest {
                    "" | "0" | "off" => Normal::Flattened,
                    group => Normal::Smoothed(group.parse().unwrap_or(1)),
                }
            }
            "usemtl" => self.use_material(unquoted(rest)),
            "mtllib" if !self.obj.libraries.iter().any(|known| known == rest) => {
                self.obj.libraries.push(rest.to_owned());
            }
            "p" | "l" => return Ok(Some("points and lines are skipped")),
            "curv" | "curv2" | "surf" => {
                return Ok(Some("free-form curves and surfaces are skipped; export polygons"));
            }
            _ if keyword.contains(|c: char| c.is_ascii_uppercase()) => {
                return self.statement(&keyword.to_ascii_lowercase(), rest);
            }
            _ => {}
        }
        Ok(None)
    }

    fn vertex(&mut self, rest: &str) -> Result<(), Problem> {
        let ([x, y, z, r, g, b], count) = numbers(rest)?;
        if count < 3 {
            return Err(invalid!("a vertex needs three coordinates, and this has {count}"));
        }
        if count == 6 {
            let color = DVec3::new(r, g, b).as_vec3();
            self.obj.colors_are_bytes |= color.max_element() >= 2.0;
            self.obj.colors.resize(self.obj.positions.len(), None);
            self.obj.colors.push(Some(color));
        }
        self.obj.positions.push(DVec3::new(x, y, z));
        limits::VERTICES.check(self.obj.positions.len())
    }

    fn use_material(&mut self, name: &str) {
        self.group = *self.group_of_material.entry(name.to_owned()).or_insert_with(|| {
            self.obj.groups.push(FaceGroup { material: name.to_owned(), triangles: Vec::new() });
            self.obj.groups.len() - 1
        });
    }

    fn face(&mut self, rest: &str) -> Result<(), Problem> {
        self.corners.clear();
        for word in rest.split_whitespace() {
            self.corners.push(self.corner(word)?);
            limits::POLYGON_CORNERS.check(self.corners.len())?;
        }
        self.triangles += self.corners.len().saturating_sub(2);
        limits::TRIANGLES.check(self.triangles)?;
        self.points.clear();
        self.points.extend(self.corners.iter().map(|c| self.obj.positions[c.position as usize]));
        let triangles = &mut self.obj.groups[self.group].triangles;
        triangulate(&self.points, |triangle| triangles.push(triangle.map(|i| self.corners[i])))
    }

    fn corner(&self, word: &str) -> Result<Corner, Problem> {
        let mut fields = word.split('/');
        let position = index(fields.next().unwrap_or(""), self.obj.positions.len(), "vertex")?;
        // Exporters write 0, or an index into a list that they left out, for "none".
        let mut optional = |count: usize, what| match fields.next() {
            None | Some("" | "0") => Ok(None),
            Some(_) if count == 0 => Ok(None),
            Some(field) => index(field, count, what).map(Some),
        };
        let uv = optional(self.obj.uvs.len(), "texture coordinate")?;
        let normal =
            optional(self.obj.normals.len(), "normal")?.map_or(self.smoothing, Normal::Given);
        Ok(Corner { position, uv, normal })
    }
}

/// Counted from 1, or back from the latest if negative.
fn index(field: &str, count: usize, what: &str) -> Result<u32, Problem> {
    let written: i64 =
        field.parse().map_err(|_| invalid!("`{}` is not an index", excerpt(field)))?;
    let index = if written < 0 { count as i64 + written } else { written - 1 };
    (u32::try_from(index).ok().filter(|&index| (index as usize) < count))
        .ok_or_else(|| invalid!("a face uses {what} {written}, but there are {count}"))
}
