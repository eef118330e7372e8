//! The lamps and their tree, as `wgsl/render/lights/lamp_cut.wgsl` reads them. The tree keeps its
//! shape, so that no cluster flickers, and is refitted for every step.

use glam::Vec3;

use super::lamps::Lamp;
use super::sky::SkyState;
use crate::gpu::{Format, Gpu, GpuError, Scope, Texture, wgsl};
use crate::scene::hierarchy::around;
use crate::scene::luminance;

/// Up to this many lamps are never clustered.
pub(in crate::render) const FEW_LAMPS: usize = 8;

#[derive(Clone, Copy)]
struct Node {
    /// Past its subtree.
    link: usize,
    /// That of a leaf.
    lamp: usize,
}

#[derive(Clone, Copy, Default)]
struct Cluster {
    center: Vec3,
    radius: f32,
    strength: Vec3,
    representative: usize,
}

impl Cluster {
    fn union(self, other: Self) -> Self {
        let (way, apart) = (other.center - self.center).normalize_and_length();
        let [low, high] =
            [(-self.radius).min(apart - other.radius), self.radius.max(apart + other.radius)];
        let stronger =
            if luminance(other.strength) > luminance(self.strength) { other } else { self };
        Self {
            center: self.center + way * low.midpoint(high),
            radius: 0.5 * (high - low),
            strength: self.strength + other.strength,
            representative: stronger.representative,
        }
    }
}

/// Appends a tree, depth first. It splits by place, or by aim where that differs more, since one spot
/// cannot stand for another that points elsewhere.
fn grow(nodes: &mut Vec<Node>, members: &mut [usize], lamps: &[Lamp]) {
    let node = nodes.len();
    nodes.push(Node { link: 0, lamp: members[0] });
    if members.len() > 1 {
        let aim = |lamp: &Lamp| lamp.direction * (1.0 + lamp.widest_cosine());
        let parts = |member: &usize| [lamps[*member].position, aim(&lamps[*member])];
        let extents = [0, 1].map(|part| around(members.iter().map(|it| parts(it)[part])));
        let part = usize::from(extents[1].diagonal().max_element() > 0.5);
        let key = |member: &usize| parts(member)[part][extents[part].largest_axis()];
        members.sort_by(|a, b| key(a).total_cmp(&key(b)));
        let (first, second) = members.split_at_mut(members.len() / 2);
        grow(nodes, first, lamps);
        grow(nodes, second, lamps);
    }
    nodes[node].link = nodes.len();
}

pub(in crate::render) struct LampTree {
    nodes: Vec<Node>,
    pub table: Texture,
    /// What the table holds.
    pub texels: Vec<[f32; 4]>,
}

impl LampTree {
    /// Adds `lamp_table` to `scope`. It has room for `room` lamps.
    pub fn new(
        lamps: &[Lamp],
        sky: SkyState,
        room: usize,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let is_alone = |&lamp: &usize| lamps.len() <= FEW_LAMPS || lamps[lamp].is_directional;
        let (mut alone, mut clustered): (Vec<usize>, Vec<usize>) =
            (0..lamps.len()).partition(is_alone);
        let mut nodes = Vec::new();
        for members in alone.chunks_mut(1).chain(clustered.chunks_mut(lamps.len().max(1))) {
            grow(&mut nodes, members, lamps);
        }
        let gpu = scope.gpu();
        let table = gpu.table("the lamps", Self::texels_for(room), Format::Rgba32Float)?;
        let mut tree = Self { nodes, table: scope.add("lamp_table", table), texels: Vec::new() };
        tree.write(&gpu, lamps, sky);
        Ok(tree)
    }

    /// The counts, the lamps, the sky, and fewer than two nodes of two texels for each lamp.
    pub fn texels_for(lamps: usize) -> usize {
        2 + (wgsl::LAMP_TEXELS as usize + 2 * 2) * lamps
    }

    pub fn write(&mut self, gpu: &Gpu, lamps: &[Lamp], sky: SkyState) {
        let mut clusters = vec![Cluster::default(); self.nodes.len()];
        for (index, &Node { link, lamp }) in self.nodes.iter().enumerate().rev() {
            clusters[index] = match link == index + 1 {
                true => {
                    let Lamp { position, strength, .. } = lamps[lamp];
                    Cluster { center: position, radius: 0.0, strength, representative: lamp }
                }
                false => clusters[index + 1].union(clusters[self.nodes[index + 1].link]),
            };
        }
        let of_node = |(node, cluster): (&Node, Cluster)| {
            let numbers = (node.link << wgsl::LAMP_BITS | cluster.representative) as f32;
            [cluster.center.extend(cluster.radius), cluster.strength.extend(numbers)]
                .map(|it| it.to_array())
        };
        self.texels = vec![[lamps.len() as f32, self.nodes.len() as f32, 0.0, 0.0]];
        self.texels.extend(lamps.iter().flat_map(Lamp::texels));
        self.texels.push(sky.gain.extend(sky.turns).to_array());
        self.texels.extend(self.nodes.iter().zip(clusters).flat_map(of_node));
        gpu.write_table(&self.table, &self.texels);
    }
}
