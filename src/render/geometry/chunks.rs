//! The runs of triangles that the rasteriser draws, and their culling; see
//! `wgsl/render/geometry/chunks.wgsl`.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use glam::{Affine3A, Mat4, Vec2, Vec3, Vec4};
use obvhs::aabb::Aabb;

use super::decals::{self, Item};
use super::instances::{CUTOUT, DEFORMED, HIDDEN, ONE_SIDED, Placed};
use super::meshes::Meshes;
use super::movers::{Moment, box_corners};
use crate::gpu::{Draw, Format, Gpu, GpuError, RasterPass, RasterState, Scope, Texture, lock};
use crate::render::space::Eye;
use crate::scene::hierarchy::around;
use crate::scene::{CHUNK_TRIANGLES, Geometry};

/// The rasteriser draws every instance's triangles, and takes no more than this many.
const MOST_TRIANGLES: u64 = 50_000_000;

/// How an instance is rasterised.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RasterKind {
    TwoSided,
    /// The camera sees through its back. Light does not pass.
    OneSided,
    /// It has alpha.
    Cutout,
}

impl RasterKind {
    const ALL: [Self; 3] = [Self::TwoSided, Self::OneSided, Self::Cutout];

    fn of(placed: &Placed) -> Self {
        match (placed.has(CUTOUT), placed.has(ONE_SIDED)) {
            (false, false) => Self::TwoSided,
            (false, true) => Self::OneSided,
            (true, _) => Self::Cutout,
        }
    }
}

/// The four sides of a pyramid or a prism, as planes that are positive on the inside.
#[derive(Clone, Copy)]
pub(crate) struct Frustum([Vec4; 4]);

/// Takes a position to clip space's x, y and w, each as a plane.
#[derive(Clone, Copy)]
pub(crate) struct Projection(pub [Vec4; 3]);

impl Projection {
    /// `across` and `up` are scaled so that they measure 1 at the sides, one unit along `forward`.
    pub fn perspective(apex: Vec3, forward: Vec3, across: Vec3, up: Vec3) -> Self {
        Self([across, up, forward].map(|axis| axis.extend(-axis.dot(apex))))
    }

    /// What falls between two corners in normalised device coordinates.
    pub fn frustum(&self, low: Vec2, high: Vec2) -> Frustum {
        let [x, y, w] = self.0;
        Frustum([x - low.x * w, high.x * w - x, y - low.y * w, high.y * w - y])
    }

    /// Two corners around a box's image, or `None` if it has none.
    pub fn image_of(&self, bounds: Aabb) -> Option<[Vec2; 2]> {
        let mut image = [Vec2::ONE, Vec2::NEG_ONE];
        for corner in box_corners(bounds) {
            let [x, y, w] = self.0.map(|plane| plane.dot(corner.extend(1.0)));
            let [low, high] =
                if w > 1e-6 { [Vec2::new(x, y) / w; 2] } else { [Vec2::NEG_ONE, Vec2::ONE] };
            image = [image[0].min(low), image[1].max(high)];
        }
        let is_seen = self.frustum(Vec2::NEG_ONE, Vec2::ONE).touches(&bounds);
        is_seen.then(|| image.map(|corner| corner.clamp(Vec2::NEG_ONE, Vec2::ONE)))
    }
}

impl Frustum {
    pub(in crate::render) fn of(eye: &Eye) -> Self {
        let scale = eye.focal_lengths() / (eye.center.max(eye.size.as_vec2() - eye.center) + 1.0);
        let mut projection = Projection::perspective(
            eye.position,
            eye.forward,
            eye.right * scale.x,
            eye.down * scale.y,
        );
        if eye.is_parallel() {
            projection.0[2] = Vec4::W * eye.parallel_depth;
        }
        projection.frustum(Vec2::NEG_ONE, Vec2::ONE)
    }

    /// The same, for boxes that `transform` takes to the scene.
    fn before(&self, transform: Affine3A) -> Self {
        Self(self.0.map(|plane| Mat4::from(transform).transpose() * plane))
    }

    /// Rises by one for each doubling of a box's distance. It is the same everywhere for parallel sides.
    fn depth_order(&self, bounds: &Aabb) -> i32 {
        (self.0[0] + self.0[1]).dot(bounds.center().extend(1.0)).max(1e-4).log2().floor() as i32
    }

    /// May be true for a box that lies just outside.
    pub fn touches(&self, bounds: &Aabb) -> bool {
        let center = bounds.center().extend(1.0);
        let half_size = (0.5 * bounds.diagonal()).extend(0.0);
        self.0.iter().all(|plane| plane.dot(center) + plane.abs().dot(half_size) >= 0.0)
    }
}

/// What it takes to make the chunks, which most frames never need.
pub(in crate::render) struct ChunkSource {
    meshes: Meshes,
    moment: Moment,
    is_live: bool,
    /// Those of an earlier revision, whose work need not be done again.
    earlier: Option<Arc<Chunks>>,
    made: Mutex<Option<Arc<Chunks>>>,
}

impl ChunkSource {
    pub(super) fn new(
        meshes: Meshes,
        moment: Moment,
        is_live: bool,
        earlier: Option<&Self>,
    ) -> Self {
        let earlier = earlier.and_then(|it| lock(&it.made).clone().or_else(|| it.earlier.clone()));
        Self { meshes, moment, is_live, earlier, made: Mutex::default() }
    }

    /// With each instance's counted.
    pub fn triangle_count(&self) -> u64 {
        self.moment.geometry.triangle_count()
    }

    pub fn get(&self, gpu: &Gpu) -> Result<Arc<Chunks>, GpuError> {
        if let Some(made) = &*lock(&self.made) {
            return Ok(Arc::clone(made));
        }
        let (needed, limit) = (self.triangle_count(), MOST_TRIANGLES);
        if needed > limit {
            let what = "rasterising every instance".to_owned();
            return Err(GpuError::TooLarge { what, needed, limit, unit: "triangles" });
        }
        let chunks = Arc::new(Chunks::new(gpu, self)?);
        Ok(Arc::clone(lock(&self.made).get_or_insert(chunks)))
    }
}

pub(crate) struct Chunks {
    /// For each mesh, the boxes of its chunks in its stored coordinates.
    pub boxes: Vec<Arc<[Aabb]>>,
    /// For each instance: its mesh, and the numbers that its triangles are drawn under.
    pub instances: Vec<(u32, Range<u32>)>,
    /// What it was made for, and each chunk's rank.
    geometry: Arc<Geometry>,
    ranks: Vec<u8>,
    table: Texture,
    /// Whether any triangle must be lifted off another, now or after it has moved.
    has_decals: bool,
}

/// A pipeline for each [`RasterKind`] that a scene may come to have.
pub(crate) struct Draws([Option<Draw>; 3]);

impl Draws {
    /// `pipeline` gives each kind's kernel and state.
    pub fn new(
        scope: &Scope,
        pipeline: impl Fn(RasterKind) -> (&'static str, RasterState),
    ) -> Result<Self, GpuError> {
        let [first, second, third] = RasterKind::ALL.map(|kind| {
            let (kernel, state) = pipeline(kind);
            let is_possible =
                kind != RasterKind::Cutout || scope.constant("HAS_CUTOUTS") != Some(0.0);
            is_possible.then(|| scope.draw(kernel, state)).transpose()
        });
        Ok(Self([first?, second?, third?]))
    }
}

impl Chunks {
    fn new(gpu: &Gpu, source: &ChunkSource) -> Result<Self, GpuError> {
        let ChunkSource { meshes, moment: Moment { geometry, pose, .. }, earlier, .. } = source;
        let (mut texels, mut instances, mut items) = (Vec::new(), Vec::new(), Vec::new());
        let mut known_ranks = Vec::new();
        for (instance, it) in geometry.numbered() {
            let (first, mesh) = ((texels.len() * CHUNK_TRIANGLES) as u32, geometry.mesh_of(it));
            let count = if it.is_vacant() { 0 } else { mesh.triangle_count() };
            instances.push((it.mesh, first..first + count));
            texels.extend(
                (0..count).step_by(CHUNK_TRIANGLES).map(|triangle| [instance, triangle, 0, 0]),
            );
            let known =
                earlier.as_ref().filter(|earlier| earlier.geometry.agrees_with(geometry, instance));
            if let Some(known) = known {
                let before = known.instances[instance as usize].1.start as usize / CHUNK_TRIANGLES;
                known_ranks.extend(
                    (first as usize / CHUNK_TRIANGLES..texels.len()).zip(&known.ranks[before..]),
                );
                continue;
            }
            let corner = |vertex: u32| {
                meshes.space.point(mesh.position(vertex as usize, it.placement, pose))
            };
            items.extend((0..count).map(|triangle| Item {
                corners: mesh.mesh.triangles[triangle as usize].map(corner),
                material: it.material,
                chunk: (first + triangle) / CHUNK_TRIANGLES as u32,
            }));
        }
        let mut ranks = decals::ranks(items, texels.len());
        // What is added may lie on anything.
        ranks.iter_mut().for_each(|rank| *rank += u8::from(earlier.is_some()));
        known_ranks.into_iter().for_each(|(chunk, &rank)| ranks[chunk] = rank);
        texels.iter_mut().zip(&ranks).for_each(|(texel, &rank)| texel[2] = rank.into());
        let boxes = geometry.meshes.iter().zip(meshes.slots.iter()).enumerate().map(
            |(number, (stored, slot))| {
                let has_it = |it: &&Arc<Self>| {
                    it.geometry.meshes.get(number).is_some_and(|own| Arc::ptr_eq(own, stored))
                };
                if let Some(earlier) = earlier.as_ref().filter(has_it) {
                    return Arc::clone(&earlier.boxes[number]);
                }
                let corner =
                    |&vertex: &u32| slot.stored(stored.mesh.vertices[vertex as usize].position);
                let chunks = stored.mesh.triangles.chunks(CHUNK_TRIANGLES);
                chunks
                    .map(|triangles| around(triangles.as_flattened().iter().map(corner)))
                    .collect()
            },
        );
        let moves = source.is_live || geometry.instances.iter().any(|it| it.moves);
        Ok(Self {
            boxes: boxes.collect(),
            instances,
            table: gpu.table_with("the rasteriser's chunks", &texels, Format::Rgba32Uint)?,
            has_decals: moves || ranks.iter().any(|&rank| rank > 0),
            geometry: Arc::clone(geometry),
            ranks,
        })
    }

    pub fn add_to(&self, scope: &mut Scope) {
        scope.add("chunk_table", self.table.clone());
        scope.define_feature("HAS_DECALS", self.has_decals);
    }

    /// The triangles of one instance that `frustum` may see, each run after its `depth_order`.
    fn seen(
        &self,
        number: usize,
        placed: &Placed,
        frustum: &Frustum,
    ) -> impl Iterator<Item = (i32, Range<u32>)> {
        let (mesh, triangles) = self.instances[number].clone();
        let (local, is_deformed) = (frustum.before(placed.transform), placed.has(DEFORMED));
        let firsts = triangles.clone().step_by(CHUNK_TRIANGLES).zip(&*self.boxes[mesh as usize]);
        let seen = firsts.filter(move |(_, bounds)| is_deformed || local.touches(bounds));
        seen.map(move |(first, bounds)| {
            (local.depth_order(bounds), first..triangles.end.min(first + CHUNK_TRIANGLES as u32))
        })
    }

    /// Draws what `frustum` may see of the instances, near chunks first, and neighbours in one call.
    /// The vertex stage sees `tile` as its instance index.
    pub fn draw(
        &self,
        pass: &mut RasterPass,
        draws: &Draws,
        all: &[Placed],
        frustum: &Frustum,
        tile: u32,
    ) {
        for (kind, draw) in RasterKind::ALL.into_iter().zip(&draws.0) {
            let is_seen = |it: &Placed| {
                RasterKind::of(it) == kind && !it.has(HIDDEN) && frustum.touches(&it.bounds)
            };
            let instances = all.iter().enumerate().filter(|(_, it)| is_seen(it));
            let mut seen: Vec<_> =
                instances.flat_map(|(number, it)| self.seen(number, it, frustum)).collect();
            seen.sort_by_key(|it| it.0);
            let mut seen = seen.into_iter().map(|it| it.1).peekable();
            let Some(draw) = draw.as_ref().filter(|_| seen.peek().is_some()) else { continue };
            let runs = std::iter::from_fn(|| {
                let mut run = seen.next()?;
                while let Some(next) = seen.next_if(|next| next.start == run.end) {
                    run.end = next.end;
                }
                Some(run)
            });
            pass.draw(draw, runs, tile);
        }
    }
}
