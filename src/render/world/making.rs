//! Makes a world, and makes room in it for later revisions of its scene.

use std::sync::Arc;

use super::planning::Planning;
use super::stepping::Steps;
use super::{Activity, Caches, World, unique_number};
use crate::Error;
use crate::gpu::{Gpu, GpuError, Scope};
use crate::render::cache::hit_cache::HitCache;
use crate::render::cache::records::{RecordDropper, Records};
use crate::render::geometry::DeviceGeometry;
use crate::render::geometry::movers::Moment;
use crate::render::lights::all::Lights;
use crate::render::lights::illumination::Illumination;
use crate::render::lights::lamp_tree::FEW_LAMPS;
use crate::render::lights::lightcuts::VisibilityCache;
use crate::render::lights::plan::{Plan, Setting};
use crate::render::lights::sky::{self, SkyLight};
use crate::render::lights::survey::ImportancePass;
use crate::render::lights::transport::Transport;
use crate::render::settings::{Indirect, Lighting};
use crate::render::space::Space;
use crate::render::surface::atlas::Atlas;
use crate::render::surface::features::Features;
use crate::render::surface::materials::{self, MaterialTable};
use crate::render::surface::measured::Measured;
use crate::scene::{Background, Instance, Material, Role, Scene};

fn features_of(
    scene: &Scene,
    possible: &[Material],
    lights: &Lights,
    lighting: &Lighting,
) -> Features {
    let geometry = &scene.geometry;
    let meshes = Features::of_meshes(geometry.meshes.iter().map(|it| &**it));
    let is_in_place = |it: &Instance| it.placement.is_deformed() || geometry.mesh_of(it).is_placed;
    // Reflections are bounced light.
    Features::of(possible, &meshes, lighting.indirect != Indirect::Off).union(&Features::from([
        ("HAS_LAMPS", !lights.lamps.is_empty()),
        ("HAS_MANY_LAMPS", lights.lamps.len() > FEW_LAMPS),
        ("HAS_SOFT_LAMPS", lights.lamps.len() > scene.lamp_count()),
        ("HAS_SKY_MAP", scene.sky.map.is_some()),
        ("HAS_ANIMATION", scene.is_animated()),
        ("HAS_TRANSFORMS", scene.revision > 0 || !geometry.instances.iter().all(is_in_place)),
        ("HAS_SECTIONS", !geometry.cuts.0.is_empty()),
        ("HAS_OUTLINES", geometry.instances.iter().any(|it| it.outline.is_some())),
    ]))
}

/// See `wgsl/render/view/background.wgsl` and `ground.wgsl`.
fn define_background(scene: &Scene, scope: &mut Scope) {
    let ground = scene.materials.iter().position(|it| it.role == Role::Ground);
    scope.define("HAS_GROUND", ground.is_some());
    scope.define("GROUND_MATERIAL", ground.unwrap_or_default() as u32);
    let [red, green, blue] = scene.background.codes();
    scope.define("HAS_BACKGROUND", scene.background != Background::Sky);
    scope.define("BACKGROUND", u32::from_le_bytes([red, green, blue, 0]));
}

impl Caches {
    fn new(
        has_transport: bool,
        lighting: &Lighting,
        is_live: bool,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let hits = scope.needs("HAS_REFLECTIONS").then(|| HitCache::new(&gpu)).transpose()?;
        hits.iter().for_each(|cache| cache.add_to(scope));
        let has_records = has_transport && lighting.indirect != Indirect::Pixel;
        let records =
            has_records.then(|| Records::new(&gpu, scope.needs("HAS_ANIMATION"))).transpose()?;
        records.iter().for_each(|records| records.add_to(scope));
        Ok(Self {
            visibility: has_transport.then(|| VisibilityCache::new(scope)).transpose()?,
            dropper: (has_records && is_live).then(|| RecordDropper::new(scope)).transpose()?,
            records,
            hits,
        })
    }
}

impl World {
    /// Uploads `scene` and plans its light. Lighting it waits for [`World::advance`]. One that
    /// `is_live` can follow patches. It shows the same pictures, and only takes more memory; and on a
    /// software adapter, whose kernels leave out less for it, more time.
    pub fn new(
        gpu: &Gpu,
        scene: &Scene,
        lighting: &Lighting,
        is_live: bool,
    ) -> Result<Self, Error> {
        let (space, mut scope) = (Space::of(scene), Scope::new(gpu));
        let (sky, sky_map) = SkyLight::of(scene);
        let lights = Lights::new(scene, &space, &sky);
        let measured = Measured::upload(scene, &mut scope)?;
        let possible = materials::possible(scene, &measured, is_live);
        let features = features_of(scene, &possible, &lights, lighting);
        let features = if is_live { features.with_patches() } else { features };
        features.define_in(&mut scope);
        scope.define_feature("CLEARS_STACKS", false);
        scope.define("TRACES_MIRRORS", lighting.indirect != Indirect::Off);
        scope.define("HAS_SHADOWS", lighting.shadows);
        define_background(scene, &mut scope);

        let mut other_scope = scope.clone();
        let upload_images = || {
            sky::upload(&sky_map, &mut scope)?;
            Atlas::new(&materials::all_images(&possible, scene), &mut scope)
        };
        let upload_geometry = || {
            other_scope.rehearses = is_live;
            let geometry = DeviceGeometry::new(scene, &space, is_live, &mut other_scope)?;
            gpu.build_kernels().map(|()| geometry)
        };
        let (atlas, (geometry, survey)) = rayon::join(
            || gpu.catching(upload_images),
            || {
                lights.geometry.prepare_for_rays();
                rayon::join(
                    || gpu.catching(upload_geometry),
                    || ImportancePass::new(scene, &space, &lights, &[]),
                )
            },
        );
        other_scope.share();
        scope.rehearses = is_live;
        let features = features.union(&Transport::features(&lights, &survey, lighting.shadows));
        features.define_in(&mut scope);
        let mut materials = MaterialTable::new(measured, atlas??, scene, is_live, &mut scope)?;
        materials.update(gpu, scene, &space);
        let steps = Steps::new(scene, &mut scope)?;
        scope.share();

        let (mut geometry, mut commands) = (geometry??, gpu.commands()?);
        commands.take_no_times();
        geometry.set_lift(survey.focus.surface_offset());
        geometry.record_pose(&mut commands, Moment::new(scene, scene.reference_pose()), &space);
        commands.submit()?.wait()?;
        let setting = Setting {
            scene,
            space,
            sky: &sky,
            lighting,
            scope: &scope,
            is_live,
            is_restless: scene.is_animated(),
        };
        let plan = Plan::new(&setting, &lights, survey, &[], &mut |seconds, work| {
            geometry.submit_posed(gpu, seconds.map(|it| scene.pose(it)), work)?.wait()?;
            Ok(Arc::clone(&scene.geometry))
        })?;
        let mut light = Illumination::new(&setting, lights, Arc::new(plan), false)?;
        light.share();
        let caches = Caches::new(light.transport.is_some(), lighting, is_live, &mut scope)?;
        scope.share();
        gpu.build_kernels()?;
        Ok(Self {
            id: unique_number(),
            edition: unique_number(),
            scope,
            space,
            lighting: lighting.clone(),
            tone_map: scene.tone_map,
            is_live,
            features,
            layout: (scene.layout, scene.materials.iter().any(Material::is_translucent)),
            geometry,
            materials,
            sky: Arc::new(sky),
            light,
            caches,
            steps,
            activity: Activity::new(scene),
            planning: Planning::default(),
        })
    }

    /// Whether it can follow to a later revision. It cannot if that has outgrown its units, or on a
    /// software adapter if that has added a model which needs more of the kernels.
    pub fn can_follow(&self, later: &Scene) -> bool {
        let has_kernels = || {
            let meshes = Features::of_meshes(self.geometry.lacking(&later.geometry).into_iter());
            self.features.covers(&Features::of(
                &self.materials.newly_possible(later),
                &meshes,
                true,
            ))
        };
        self.is_live
            && self.space.suits(later)
            && (!self.scope.gpu().specialises() || has_kernels())
    }

    /// Does all that can fail of following to a later revision. The next [`World::advance`] does the rest.
    pub fn make_room(&mut self, later: &Scene) -> Result<(), GpuError> {
        let has_glass =
            self.layout.1 || self.materials.changed_in(later).any(Material::is_translucent);
        let (layout, generation) = ((later.layout, has_glass), self.geometry.generation);
        let has_new_materials = self.materials.make_room(later, &self.scope)?;
        self.geometry.make_room(later, later.layout != self.layout.0, &self.scope)?;
        if has_new_materials
            || layout != self.layout
            || generation != self.geometry.generation
            || !self.space.has_in_box(later)
        {
            self.edition = unique_number();
        }
        (self.layout, self.space) = (layout, self.space.grown_for(later));
        self.scope.gpu().build_kernels()
    }

    /// Whether light may pass through any surface.
    pub fn has_glass(&self) -> bool {
        self.layout.1
    }

    pub fn has_sections(&self) -> bool {
        !self.geometry.latest().cuts.0.is_empty()
    }
}
