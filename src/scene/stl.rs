//! STL, as text or binary.
//!
//! It is read here because a reader must take text in any encoding, several solids in one file,
//! and binary files that begin as text does, and must check the limits before it takes memory.

use std::path::Path;

use glam::{DVec3, Vec2, Vec3};

use super::NodeId;
use super::error::{Problem, invalid};
use super::polygon::triangulate;
use super::{Mesh, SceneBuilder, SceneError, Vertex, disk, limits, text};

/// A title of 80 bytes, and the number of facets.
const HEADER_BYTES: usize = 84;
/// A normal, three corners, and two bytes that no two programs agree on.
const FACET_BYTES: usize = 50;

pub(super) fn load(
    path: &Path,
    parent: NodeId,
    scene: &mut SceneBuilder,
) -> Result<(), SceneError> {
    let bytes = disk::read(path).map_err(|problem| problem.in_file(path))?;
    let corners = match as_text(&bytes) {
        Some(text) => read_text(&text, path)?,
        None => {
            let corners = read_binary(&bytes).map_err(|problem| problem.in_file(path))?;
            let rest = &bytes[HEADER_BYTES + corners.len() / 3 * FACET_BYTES..];
            if rest.len() >= FACET_BYTES && rest.iter().any(|&byte| byte != 0) {
                let surplus = format!("it has {} more bytes than its header says", rest.len());
                scene.warnings.add(path, format!("{surplus}; they are left out"));
            }
            corners
        }
    };
    // The facets' normals are often zero or wrong, and the corners give the same.
    let vertices = vec![Vertex::new(Vec3::ZERO, Vec3::ZERO, Vec2::ZERO); corners.len()];
    let triangles = (0..corners.len() as u32).step_by(3).map(|at| [at, at + 1, at + 2]).collect();
    scene.bare_mesh(parent, Mesh::new(vertices, triangles), &corners);
    Ok(())
}

fn announced_facets(bytes: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(*bytes.get(HEADER_BYTES - 4..)?.first_chunk()?).into())
}

/// Many a binary file's title begins with `solid` too, so its length and its bytes decide.
fn as_text(bytes: &[u8]) -> Option<String> {
    let length = |facets| HEADER_BYTES as u64 + facets * FACET_BYTES as u64;
    if announced_facets(bytes).map(length) == Some(bytes.len() as u64) {
        return None;
    }
    let start = text::decode(&bytes[..bytes.len().min(512)]).ok()?.to_ascii_lowercase();
    let is_text = ["solid", "facet"].iter().any(|word| start.trim_start().starts_with(word))
        && !start.contains('\0');
    is_text.then(|| text::decode(bytes).ok())?
}

fn check_size(facets: u64) -> Result<(), Problem> {
    limits::TRIANGLES.check(facets)?;
    limits::VERTICES.check(3 * facets)
}

fn read_binary(bytes: &[u8]) -> Result<Vec<DVec3>, Problem> {
    let announced = announced_facets(bytes).ok_or_else(|| {
        invalid!("it is not STL: it is too short, and does not begin with `solid`")
    })?;
    let facets = bytes[HEADER_BYTES..].as_chunks::<FACET_BYTES>().0;
    // A program that writes to a pipe cannot go back to fill the number in.
    let count = if announced == 0 { facets.len() as u64 } else { announced };
    let facets = facets.get(..count as usize).ok_or_else(|| {
        invalid!("it is cut short or not STL: it has {} of {count} triangles", facets.len())
    })?;
    check_size(count)?;
    let mut corners = limits::reserve(3 * facets.len())?;
    for facet in facets {
        let numbers = facet.as_chunks().0[3..12].as_chunks::<3>().0;
        corners
            .extend(numbers.iter().map(|xyz| Vec3::from(xyz.map(f32::from_le_bytes)).as_dvec3()));
    }
    Ok(corners)
}

fn read_text(text: &str, path: &Path) -> Result<Vec<DVec3>, SceneError> {
    let mut words = (text.lines().zip(1..))
        .flat_map(|(text, line)| text.split_whitespace().map(move |word| (word, line)));
    let (mut corners, mut facet) = (Vec::new(), Vec::new());
    // A solid's name may be any word, so corners count only within a loop.
    let mut loop_line = None;
    while let Some((word, line)) = words.next() {
        let at_line = |problem: Problem| problem.at_line(path, line);
        if word.eq_ignore_ascii_case("loop") && facet.is_empty() {
            loop_line = Some(line);
        } else if word.eq_ignore_ascii_case("vertex") && loop_line.is_some() {
            let mut number = || words.next().map_or(Err(cut_short()), |it| text::number(it.0));
            let mut corner = || Ok(DVec3::new(number()?, number()?, number()?));
            facet.push(corner().map_err(at_line)?);
            limits::POLYGON_CORNERS.check(facet.len()).map_err(at_line)?;
        } else if word.eq_ignore_ascii_case("endloop") {
            triangulate(&facet, |three| corners.extend(three.map(|at| facet[at])))
                .map_err(at_line)?;
            check_size(corners.len() as u64 / 3).map_err(at_line)?;
            facet.clear();
            loop_line = None;
        }
    }
    match loop_line.filter(|_| !facet.is_empty()) {
        Some(line) => Err(cut_short().at_line(path, line)),
        None => Ok(corners),
    }
}

fn cut_short() -> Problem {
    invalid!("the file is cut short within a facet")
}
