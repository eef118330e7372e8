//! Finds triangles of different materials that overlap in one plane, such as a poster and its wall.
//! The later one's chunk gets a higher *rank*, by which the rasteriser lets it show. Rays need none.

use crate::gpu::wgsl;
use glam::{Vec2, Vec3};
use obvhs::aabb::Aabb;
use rayon::prelude::*;

/// More would lift a surface far enough to show.
const HIGHEST_RANK: u8 = 7;
/// Planes within this distance are one: a few dozen roundings of a position in the unit cube.
const SAME_PLANE: f32 = wgsl::SAME_PLANE;
/// The search ends after so many steps for each triangle, which only a tangle of them needs.
const STEPS_PER_TRIANGLE: usize = 256;
/// The normals of triangles in one plane differ by less, unless one is a speck.
const SAME_NORMAL: f32 = 0.01;

#[derive(Clone, Copy)]
pub(in crate::render) struct Item {
    pub corners: [Vec3; 3],
    pub material: u32,
    /// Chunks are numbered in the order of the files.
    pub chunk: u32,
}

/// A node of a tree over the triangles. The first child follows its parent.
#[derive(Clone, Default)]
struct BoxNode {
    bounds: Aabb,
    /// Around the absolute values of the normals.
    normals: Aabb,
    is_mixed: bool,
    /// Zero for a leaf, which has one item.
    second_child: u32,
    first_item: u32,
}

struct OverlapSearch {
    items: Vec<Item>,
    nodes: Vec<BoxNode>,
    steps_left: usize,
    overlaps: Vec<[usize; 2]>,
}

/// One for each of so many chunks.
pub(in crate::render) fn ranks(mut items: Vec<Item>, chunks: usize) -> Vec<u8> {
    let mut ranks = vec![0; chunks];
    if items.iter().all(|item| item.material == items[0].material) {
        return ranks;
    }
    items.par_sort_by_key(|item| item.material);
    let mut nodes = vec![BoxNode::default(); 2 * items.len() - 1];
    build(&mut nodes, &mut items, [0, 0]);
    let steps_left = STEPS_PER_TRIANGLE * items.len();
    let mut search = OverlapSearch { items, nodes, steps_left, overlaps: Vec::new() };
    search.within(0);

    let mut pairs = search.overlaps;
    pairs.iter_mut().for_each(|pair| pair.sort_unstable());
    pairs.sort_by_key(|&[_, later]| later);
    for [earlier, later] in pairs {
        ranks[later] = ranks[later].max(HIGHEST_RANK.min(ranks[earlier] + 1));
    }
    ranks
}

impl BoxNode {
    fn leaf(&Item { corners: [a, b, c], .. }: &Item, first_item: u32) -> Self {
        let normal = (b - a).cross(c - a).normalize_or_zero().abs();
        let around = |low: Vec3, high: Vec3, margin: f32| {
            Aabb::new((low - margin).into(), (high + margin).into())
        };
        Self {
            bounds: around(a.min(b).min(c), a.max(b).max(c), SAME_PLANE),
            normals: around(normal, normal, SAME_NORMAL),
            is_mixed: false,
            second_child: 0,
            first_item,
        }
    }
}

/// Splits by material first, so that most subtrees have only one and are never searched within.
/// The pair says where the two slices begin in the whole lists.
fn build(nodes: &mut [BoxNode], items: &mut [Item], [first_node, first_item]: [u32; 2]) {
    if let [item] = items {
        nodes[0] = BoxNode::leaf(item, first_item);
        return;
    }
    let [first, last] = [0, items.len() - 1].map(|at| items[at].material);
    let mut middle = items.partition_point(|item| item.material <= first.midpoint(last));
    if first == last {
        let centre = |item: &Item| item.corners.iter().sum::<Vec3>();
        let some = items.iter().step_by(items.len() / 16 + 1).map(centre);
        let axis = some.fold(Aabb::empty(), |mut all, it| *all.extend(it.into())).largest_axis();
        middle = items.len() / 2;
        items.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
    }
    let second_child = first_node + 2 * middle as u32;
    let (early_nodes, late_nodes) = nodes[1..].split_at_mut(2 * middle - 1);
    let (early, late) = items.split_at_mut(middle);
    let mut one = || build(early_nodes, early, [first_node + 1, first_item]);
    let mut other = || build(late_nodes, late, [second_child, first_item + middle as u32]);
    _ = if middle > 1024 { rayon::join(one, other) } else { (one(), other()) };
    let [one, other] = [&nodes[1], &nodes[2 * middle]];
    let (bounds, normals) = (one.bounds.union(&other.bounds), one.normals.union(&other.normals));
    nodes[0] = BoxNode { bounds, normals, is_mixed: first != last, second_child, first_item };
}

impl OverlapSearch {
    fn children(&self, node: usize) -> [usize; 2] {
        [node + 1, self.nodes[node].second_child as usize]
    }

    fn within(&mut self, node: usize) {
        if self.nodes[node].is_mixed {
            self.children(node).into_iter().for_each(|child| self.within(child));
            self.between(self.children(node));
        }
    }

    fn between(&mut self, pair: [usize; 2]) {
        let [one, other] = pair.map(|node| &self.nodes[node]);
        let may_overlap =
            one.bounds.intersect_aabb(&other.bounds) && one.normals.intersect_aabb(&other.normals);
        if self.steps_left == 0 || !may_overlap {
            return;
        }
        self.steps_left -= 1;
        let size = |node: &BoxNode| (node.second_child != 0, node.bounds.diagonal().element_sum());
        let [larger, smaller] = if size(one) >= size(other) { pair } else { [pair[1], pair[0]] };
        if self.nodes[larger].second_child != 0 {
            return self
                .children(larger)
                .into_iter()
                .for_each(|child| self.between([child, smaller]));
        }
        let items = [one, other].map(|leaf| self.items[leaf.first_item as usize]);
        if overlap(items.map(|item| item.corners)) {
            self.overlaps.push(items.map(|item| item.chunk as usize));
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
