//! Finds triangles of different materials that overlap in one plane, such as a poster and its wall.
//! The later one gets a higher *rank*, by which rasteriser and rays let it show.

use glam::{Vec2, Vec3};
use obvhs::aabb::Aabb;
use rayon::prelude::*;

use crate::scene::Triangle;

/// It fits three bits.
pub(super) const HIGHEST_RANK: u8 = 7;
/// Planes within this distance are one: a few dozen roundings of a position in the unit cube.
const SAME_PLANE: f32 = 2e-6;
/// The search ends after so many steps for each triangle, which only a tangle of them needs.
const STEPS_PER_TRIANGLE: usize = 256;
const LEAF_TRIANGLES: usize = 4;

/// A run of triangles in a tree that halves them. The first child follows its parent.
struct Node {
    bounds: Aabb,
    run: [u32; 2],
    /// Zero for a leaf.
    second_child: u32,
}

struct Search<'a> {
    triangles: &'a [Triangle],
    positions: &'a [Vec3],
    /// By material, so that most subtrees have only one and are never searched within.
    order: Vec<u32>,
    nodes: Vec<Node>,
    steps_left: usize,
    overlaps: Vec<[usize; 2]>,
}

/// One for each triangle. Neighbours in `triangles` should be neighbours in the scene.
pub(super) fn ranks(triangles: &[Triangle], positions: &[Vec3]) -> Vec<u8> {
    let mut order: Vec<u32> = (0..triangles.len() as u32).collect();
    order.par_sort_by_key(|&index| triangles[index as usize].material);
    let steps_left = STEPS_PER_TRIANGLE * triangles.len();
    let (nodes, overlaps) = (Vec::new(), Vec::new());
    let mut search = Search { triangles, positions, order, nodes, steps_left, overlaps };
    search.build([0, triangles.len() as u32]);
    search.within(0);

    // Vertices are numbered in the order of the files.
    let age = |triangle: usize| triangles[triangle].vertices[0];
    let mut pairs = search.overlaps;
    pairs.iter_mut().for_each(|pair| pair.sort_by_key(|&triangle| age(triangle)));
    pairs.sort_by_key(|&[_, later]| age(later));
    let mut ranks = vec![0; triangles.len()];
    for [earlier, later] in pairs {
        ranks[later] = ranks[later].max(HIGHEST_RANK.min(ranks[earlier] + 1));
    }
    ranks
}

impl Search<'_> {
    fn triangle(&self, place: u32) -> &Triangle {
        &self.triangles[self.order[place as usize] as usize]
    }

    fn corners(&self, place: u32) -> [Vec3; 3] {
        self.triangle(place).vertices.map(|vertex| self.positions[vertex as usize])
    }

    fn materials(&self, [start, end]: [u32; 2]) -> [u32; 2] {
        [start, end - 1].map(|place| self.triangle(place).material)
    }

    fn build(&mut self, run @ [start, end]: [u32; 2]) -> Aabb {
        let node = self.nodes.len();
        self.nodes.push(Node { bounds: Aabb::empty(), run, second_child: 0 });
        let [first, last] = self.materials(run);
        let bounds = if first == last && (end - start) as usize <= LEAF_TRIANGLES {
            let corners = (start..end).flat_map(|place| self.corners(place));
            let Aabb { min, max } =
                corners.fold(Aabb::empty(), |mut all, it| *all.extend(it.into()));
            Aabb::new(min - SAME_PLANE, max + SAME_PLANE)
        } else {
            let is_early =
                |&index: &u32| self.triangles[index as usize].material <= first.midpoint(last);
            let boundary = self.order[start as usize..end as usize].partition_point(is_early);
            let middle = if first == last { start.midpoint(end) } else { start + boundary as u32 };
            let bounds = self.build([start, middle]);
            self.nodes[node].second_child = self.nodes.len() as u32;
            bounds.union(&self.build([middle, end]))
        };
        self.nodes[node].bounds = bounds;
        bounds
    }

    fn children(&self, node: usize) -> [usize; 2] {
        [node + 1, self.nodes[node].second_child as usize]
    }

    fn within(&mut self, node: usize) {
        let [first, last] = self.materials(self.nodes[node].run);
        if first != last {
            self.children(node).into_iter().for_each(|child| self.within(child));
            self.between(self.children(node));
        }
    }

    fn between(&mut self, pair: [usize; 2]) {
        let [one, other] = pair.map(|node| &self.nodes[node]);
        if self.steps_left == 0 || !one.bounds.intersect_aabb(&other.bounds) {
            return;
        }
        self.steps_left -= 1;
        let size = |node: &Node| (node.second_child != 0, node.bounds.diagonal().element_sum());
        let [larger, smaller] = if size(one) >= size(other) { pair } else { [pair[1], pair[0]] };
        if self.nodes[larger].second_child != 0 {
            return self
                .children(larger)
                .into_iter()
                .for_each(|child| self.between([child, smaller]));
        }
        let [ones, others] = [one.run, other.run].map(|[start, end]| start..end);
        for places in ones.flat_map(|one| others.clone().map(move |other| [one, other])) {
            if overlap(places.map(|place| self.corners(place))) {
                self.overlaps.push(places.map(|place| self.order[place as usize] as usize));
            }
        }
    }
}

/// Whether two triangles share some area of one plane. Touching along an edge is not enough.
fn overlap(pair: [[Vec3; 3]; 2]) -> bool {
    let areas = pair.map(|[a, b, c]| (b - a).cross(c - a));
    // The larger one's plane is the better known.
    let larger = usize::from(areas[1].length_squared() > areas[0].length_squared());
    let (origin, normal) = (pair[larger][0], areas[larger].normalize_or(Vec3::Y));
    if pair[1 - larger].iter().any(|&corner| normal.dot(corner - origin).abs() > SAME_PLANE) {
        return false;
    }
    let (u, v) = normal.any_orthonormal_pair();
    let flat =
        pair.map(|it| it.map(|corner| Vec2::new(u.dot(corner - origin), v.dot(corner - origin))));
    let separates = |edge: Vec2| {
        let axis = edge.perp().normalize_or_zero();
        let [one, other] = flat.map(|corners| Vec3::from(corners.map(|corner| axis.dot(corner))));
        one.max_element().min(other.max_element()) - one.min_element().max(other.min_element())
            < SAME_PLANE
    };
    !flat.iter().flat_map(|&[a, b, c]| [b - a, c - b, a - c]).any(separates)
}
