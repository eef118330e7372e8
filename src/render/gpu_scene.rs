//! A scene's triangles, textures and rays on the device, with what the host has learnt of it.
//!
//! A live scene keeps this. A change that does not fit its tables makes another that shares most
//! of it, while frames go on with the first.

use std::sync::Arc;

use glam::Vec3;

use super::features::{Features, VertexFeatures};
use super::geometry::TriangleLayout;
use super::lamps::Lamp;
use super::lights::Lights;
use super::live_emitters::PlacedEmission;
use super::materials::{self, MaterialEncoder, MaterialTable};
use super::measured::Measured;
use super::space::Space;
use super::survey::ImportancePass;
use super::texel_heap::{CodedImage, TexelHeap};
use super::tracer::Tracer;
use super::triangle_tables::TriangleTables;
use super::{Indirect, Lighting, emitters, sky};
use crate::Error;
use crate::gpu::{Buffer, Gpu, GpuError, Scope};
use crate::scene::{Geometry, Material, Scene, luminance};

/// What it takes to show a changed scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Update {
    /// A step, as for animation.
    InPlace,
    /// New moving triangles, light trees and shadow maps.
    Revision,
    /// Everything.
    Rebuild,
    /// Everything, and with kernels that the scene has not needed before.
    Recompile,
}

pub(crate) struct GpuScene {
    pub(super) scope: Scope,
    pub(super) space: Space,
    pub(super) layout: TriangleLayout,
    pub(super) lights: Lights,
    pub(super) survey: Arc<ImportancePass>,
    pub(super) features: Features,
    pub(super) tracer: Arc<Tracer>,
    pub(super) is_live: bool,
    geometry: Arc<Geometry>,
    vertex_features: VertexFeatures,
    tables: TriangleTables,
    materials: MaterialEncoder,
    emission: PlacedEmission,
    pub(super) emitter_samples: Buffer,
    /// Whether the survey saw any emitter.
    surveyed_emitters: bool,
}

/// From a few moments: each lamp at its brightest, and whether it moves or turns, by itself or
/// from where it was `earlier`.
fn survey_lamps(scene: &Scene, space: &Space, earlier: Option<&Lights>) -> (Vec<Lamp>, Vec<bool>) {
    let mut brightest = Lamp::all(&space.pose(scene.reference_pose()));
    let mut moves = earlier.map_or(vec![false; brightest.len()], |it| it.moves.clone());
    let moments = if scene.is_animated() { 32 } else { 0 };
    for moment in 1..=moments {
        let later = Lamp::all(&space.pose(scene.pose(scene.duration() * f64::from(moment) / 32.0)));
        for ((best, moves), lamp) in brightest.iter_mut().zip(&mut moves).zip(later) {
            *moves |= lamp.placement() != best.placement();
            if luminance(lamp.strength) > luminance(best.strength) {
                *best = lamp;
            }
        }
    }
    for ((moves, lamp), old) in
        moves.iter_mut().zip(&brightest).zip(earlier.iter().flat_map(|it| &it.lamps))
    {
        *moves |= lamp.placement() != old.placement();
    }
    (brightest, moves)
}

/// The materials that kernels must be able to show. A live scene's variants are among them.
fn possible_materials(scene: &Scene, measured: &Measured, is_live: bool) -> Vec<Material> {
    let alternatives = scene.alternatives.iter().filter(|_| is_live);
    scene.materials.iter().chain(alternatives).map(|it| measured.resolve(it).0).collect()
}

fn images_of(materials: &[Material], scene: &Scene) -> Vec<CodedImage> {
    materials.iter().flat_map(|material| materials::images_of(material, scene)).collect()
}

fn check_size(gpu: &Gpu, triangles: usize) -> Result<(), GpuError> {
    let (needed, limit) = (triangles as u64, gpu.table_capacity() as u64 / 3);
    let too_large =
        GpuError::TooLarge { what: "the scene".into(), needed, limit, unit: "triangles" };
    if needed > limit { Err(too_large) } else { Ok(()) }
}

impl GpuScene {
    /// One that `is_live` can follow changes. It has the `earlier` one's features too, so that no
    /// series of changes makes kernels compile again and again.
    pub(super) fn new(
        gpu: &Gpu,
        (scene, lighting): (&Scene, &Lighting),
        is_live: bool,
        earlier: Option<&Self>,
    ) -> Result<(Self, MaterialTable), Error> {
        let geometry = Arc::clone(&scene.geometry);
        check_size(gpu, geometry.triangles.len())?;
        let space = if is_live { Space::around(scene) } else { Space::of(scene) };
        let layout = TriangleLayout::new(scene, &space);
        let same_lamps = earlier.filter(|it| it.lights.lamps.len() == scene.lamp_count());
        let (lamps, mut moves) = survey_lamps(scene, &space, None);
        for (moves, moved) in
            moves.iter_mut().zip(same_lamps.iter().flat_map(|it| &it.lights.moves))
        {
            *moves |= moved;
        }
        let emission = PlacedEmission::of(scene, earlier.map(|it| &it.emission));
        let lights = Lights {
            lamps,
            moves,
            emitters: emitters::surface_anchors(scene, &layout, &emission.factors),
            sky: emitters::sky_anchors(scene, emitters::SKY_ANCHORS[0]),
            may_change: is_live || scene.is_animated(),
        };

        let mut scope = Scope::new(gpu);
        let measured = Measured::upload(scene, &mut scope)?;
        let possible = possible_materials(scene, &measured, is_live);
        let vertex_features = VertexFeatures::default().with(&geometry.vertices);
        // Reflections are bounced light.
        let features = Features::of(&possible, vertex_features, lighting.indirect != Indirect::Off)
            .union(earlier.map_or(&Features::default(), |it| &it.features));
        features.define_in(&mut scope);
        scope.define("HAS_ANIMATION", lights.may_change);
        scope.define("FIRST_MOVING_TRIANGLE", layout.first_moving as u32);
        let emitter_samples = emitters::upload_samples(&lights.emitters, &mut scope)?;
        let has_reflections = features.has("HAS_REFLECTIONS");
        let upload = || {
            let has_decals = is_live || layout.ranks.iter().any(|&rank| rank > 0);
            let uses = [has_decals, features.has("HAS_TANGENTS")];
            let tables = TriangleTables::new((&layout, &geometry.vertices), uses, &mut scope)?;
            let heap = TexelHeap::new(&images_of(&possible, scene), &mut scope)?;
            let needs_usages = is_live || features.has("HAS_TRANSLUCENCY");
            let usages = needs_usages.then(|| layout.usages(scene.materials.len()));
            let materials =
                MaterialEncoder { measured, heap, usages: usages.unwrap_or_default().into() };
            let table = MaterialTable::new(materials, (scene, &space), &mut scope)?;
            sky::upload(scene, has_reflections, &mut scope)?;
            let tracer = Tracer::new(&layout, tables.corners(), has_reflections, None, &mut scope)?;
            Ok::<_, GpuError>((tables, table, tracer))
        };
        let (uploaded, survey) = rayon::join(
            || gpu.catching(upload),
            || ImportancePass::new(scene, &layout, &space, &lights),
        );
        let (tables, table, tracer) = uploaded??;
        scope.define("SURFACE_OFFSET", survey.focus.surface_offset());
        let gpu_scene = Self {
            surveyed_emitters: !lights.emitters.is_empty(),
            emission,
            emitter_samples,
            materials: table.encoder.clone(),
            survey: Arc::new(survey),
            tracer: Arc::new(tracer),
            scope,
            space,
            layout,
            lights,
            features,
            is_live,
            geometry,
            vertex_features,
            tables,
        };
        Ok((gpu_scene, table))
    }

    fn vertex_features_of(&self, geometry: &Arc<Geometry>) -> VertexFeatures {
        match Arc::ptr_eq(geometry, &self.geometry) {
            true => self.vertex_features,
            false => self.vertex_features.with(&geometry.vertices[geometry.still_vertices..]),
        }
    }

    pub fn update_for(&self, scene: &Scene) -> Update {
        let possible = possible_materials(scene, &self.materials.measured, true);
        let vertices = self.vertex_features_of(&scene.geometry);
        let features = Features::of(&possible, vertices, self.features.has("TRACES_MIRRORS"));
        let are_drawable = |moves: usize| {
            let kinds = self.materials.usages.iter().map(|usage| usage.kinds[moves]);
            kinds.zip(&scene.materials).all(|(kind, it)| kind.is_none_or(|kind| kind.can_draw(it)))
        };
        let glows = scene.materials.iter().any(|it| it.emission != Vec3::ZERO && !it.unlit);
        let is_same_light = self.emission.serves(scene);
        let has_no_triangle = self.layout.first_moving == 0
            && scene.geometry.triangles.len() == scene.geometry.still_triangles;
        if !self.features.covers(&features)
            || self.lights.lamps.len() != scene.lamp_count()
            || glows && !is_same_light && !self.surveyed_emitters
        {
            return Update::Recompile;
        } else if !self.space.suits(scene) || !are_drawable(0) || has_no_triangle {
            return Update::Rebuild;
        }
        let has_images =
            || images_of(&possible, scene).iter().all(|it| self.materials.heap.chain(it).is_some());
        let fits = Arc::ptr_eq(&scene.geometry, &self.geometry)
            && is_same_light
            && self.space.has_in_box(scene)
            && are_drawable(1)
            && has_images()
            && survey_lamps(scene, &self.space, Some(&self.lights)).1 == self.lights.moves;
        if fits { Update::InPlace } else { Update::Revision }
    }

    /// For a scene that needs no more than an [`Update::Revision`].
    pub(super) fn revised(&self, scene: &Scene) -> Result<(Self, MaterialTable), Error> {
        let (mut scope, geometry) = (self.scope.clone(), Arc::clone(&scene.geometry));
        let moving = geometry.triangles.len() - geometry.still_triangles;
        check_size(&scope.gpu(), self.layout.first_moving + moving)?;
        let space = self.space.grown_for(scene);
        let layout = self.layout.revised(&self.geometry, scene, &space);
        let (lamps, moves) = survey_lamps(scene, &space, Some(&self.lights));
        let emission = PlacedEmission::of(scene, Some(&self.emission));
        let emitters = emitters::surface_anchors(scene, &layout, &emission.factors);
        let emitter_samples = emitters::upload_samples(&emitters, &mut scope)?;

        let tables =
            self.tables.revised(&self.layout, (&layout, &geometry.vertices), &mut scope)?;
        let measured = self.materials.measured.clone();
        let images = images_of(&possible_materials(scene, &measured, true), scene);
        let heap = self.materials.heap.revised(&images, &mut scope)?;
        let materials =
            MaterialEncoder { measured, heap, usages: layout.usages(scene.materials.len()).into() };
        let table = MaterialTable::new(materials.clone(), (scene, &space), &mut scope)?;
        let shows_all = self.features.has("HAS_REFLECTIONS");
        let tracer =
            Tracer::new(&layout, tables.corners(), shows_all, Some(&self.tracer), &mut scope)?;
        let gpu_scene = Self {
            lights: Lights {
                lamps,
                moves,
                emitters,
                sky: self.lights.sky.clone(),
                may_change: true,
            },
            survey: Arc::clone(&self.survey),
            features: self.features.clone(),
            tracer: Arc::new(tracer),
            vertex_features: self.vertex_features_of(&geometry),
            emission,
            emitter_samples,
            scope,
            space,
            layout,
            geometry,
            tables,
            materials,
            ..*self
        };
        Ok((gpu_scene, table))
    }
}
