//! A scene that changes. Each change gives a new value, so one that is refused leaves no trace. That
//! value shares all that the change did not touch, so a change costs what it touches.
//!
//! What shows is derived from what was loaded and from the latest value of each key. So it does not
//! depend on the order of patches, and no number of them takes more memory.

mod describe;
mod lights;
mod materials;
mod membership;
mod object;
mod placing;
mod posing;
mod slots;
mod source;

use std::collections::BTreeSet;
use std::sync::Arc;

use rpds::{RedBlackTreeMapSync, RedBlackTreeSetSync};

use super::bounds::Bounds;
use super::patch::{check_exposure, check_sections};
use super::{Model, NodeId, ObjectProperties, Patch, PatchError, Scene, suggest};
pub use describe::ObjectFacts;
use lights::LiveLamp;
use materials::Materials;
use object::{Object, Part};
use slots::Slots;
use source::Sources;

/// Objects stay within this many times the size of the scene as it was loaded. The light trees
/// share one grid of 65,536 steps, and what is much smaller than the whole would be slow to light.
const REACH: f64 = 100.0;

#[derive(Clone)]
pub(crate) struct LiveScene {
    /// With every change so far.
    pub scene: Arc<Scene>,
    loaded: Arc<Scene>,
    sources: Sources,
    /// Those that were loaded have the numbers of their nodes.
    objects: Slots<Arc<Object>>,
    names: RedBlackTreeMapSync<Arc<str>, NodeId>,
    /// Each after its parent.
    children: RedBlackTreeSetSync<(NodeId, NodeId)>,
    /// One for each instance.
    parts: Slots<Part>,
    /// The parts that a pose places, and a box around all their poses once a change has touched one.
    jointed: RedBlackTreeSetSync<usize>,
    swept: Bounds,
    /// The other parts that reach out of the loaded scene's box.
    outliers: RedBlackTreeMapSync<usize, Bounds>,
    materials: Materials,
    lamps: Arc<Vec<LiveLamp>>,
    /// The id for the next instance, and the first one that the present change has given.
    next_instance: u64,
    first_new_instance: u64,
}

/// What a change has touched, and so must be derived again.
#[derive(Default)]
struct Touched {
    /// Each with all that is inside it.
    objects: BTreeSet<NodeId>,
    /// Whether a lamp has changed, or anything has come or gone.
    is_rig_outdated: bool,
    is_layout_new: bool,
}

fn unknown<'a>(kind: &'static str, name: &str, known: impl Iterator<Item = &'a str>) -> PatchError {
    // A long name is no slip of the pen, and would be slow to compare with all the others.
    let name: String = name.chars().take(256).collect();
    PatchError::Unknown { kind, hint: suggest(&name, known), name }
}

impl LiveScene {
    pub fn new(scene: Arc<Scene>) -> Self {
        let (sources, materials) = (Sources::of(&scene), Materials::default());
        let mut live = Self {
            next_instance: scene.geometry.instances.len() as u64,
            first_new_instance: scene.geometry.instances.len() as u64,
            loaded: Arc::clone(&scene),
            objects: Slots::default(),
            names: RedBlackTreeMapSync::new_sync(),
            children: RedBlackTreeSetSync::new_sync(),
            parts: Slots::default(),
            jointed: RedBlackTreeSetSync::new_sync(),
            swept: Bounds::EMPTY,
            outliers: RedBlackTreeMapSync::new_sync(),
            lamps: Arc::default(),
            scene,
            sources,
            materials,
        };
        let first = live.sources.first();
        live.materials.admit(&first);
        live.admit(&first);
        live
    }

    pub fn loaded(&self) -> &Arc<Scene> {
        &self.loaded
    }

    fn scene_mut(&mut self) -> &mut Scene {
        Arc::make_mut(&mut self.scene)
    }

    fn find(&self, name: &str) -> Result<NodeId, PatchError> {
        let known = self.names.keys().map(|name| &**name);
        self.names.get(name).copied().ok_or_else(|| unknown("object", name, known))
    }

    /// An object and those above it.
    fn ancestry(&self, object: NodeId) -> impl Iterator<Item = (NodeId, &Object)> {
        std::iter::successors(Some(object), |&id| self.objects[id].parent)
            .map(|id| (id, &*self.objects[id]))
    }

    fn children_of(&self, object: NodeId) -> impl Iterator<Item = NodeId> {
        self.children.range((object, 0)..(object + 1, 0)).map(|&(_, child)| child)
    }

    /// An object and those inside it, each after its parent.
    fn subtree(&self, object: NodeId) -> Vec<NodeId> {
        let (mut all, mut next) = (vec![object], 0);
        while let Some(&parent) = all.get(next) {
            all.extend(self.children_of(parent));
            next += 1;
        }
        all
    }

    pub fn patched(&self, patch: &Patch) -> Result<Self, PatchError> {
        self.check_copies(patch)?;
        let (mut next, mut touched) = (self.clone(), Touched::default());
        next.remove_lights(&patch.removed_lights, &mut touched)?;
        for name in &patch.removed_objects {
            next.remove(self.find(name)?, &mut touched);
        }
        patch.removed_objects.first().map_or(Ok(()), |name| next.check_joints(name))?;
        for (name, values) in &patch.objects {
            if let Some(original) =
                values.copy_of.as_ref().filter(|_| !next.names.contains_key(&**name))
            {
                next.add_copy(name, self, self.find(original)?, &mut touched)?;
            }
        }
        if !patch.removed_objects.is_empty() {
            next.drop_unused_models();
        }
        for (name, values) in &patch.objects {
            let object = next.find(name)?;
            next.set_object(object, values).map_err(PatchError::of("object", name))?;
            touched.objects.insert(object);
        }
        next.set_lights(&patch.lights, &mut touched)?;
        next.set_materials(&patch.materials)?;
        next.set_surroundings(patch, &mut touched)?;
        next.derived(touched)
    }

    /// With the warnings that the model gave.
    pub fn with_model(&self, name: &str, model: &Model) -> Result<(Self, Vec<String>), PatchError> {
        let (mut next, mut touched) = (self.clone(), Touched::default());
        let warnings = next.add_model(name, model, &mut touched)?;
        Ok((next.derived(touched)?, warnings))
    }

    fn set_object(&mut self, id: NodeId, given: &ObjectProperties) -> Result<(), String> {
        let object = self.objects[id].with(given)?;
        self.objects[id] = Arc::new(object);
        Ok(())
    }

    fn set_surroundings(&mut self, patch: &Patch, touched: &mut Touched) -> Result<(), PatchError> {
        let (present, scene) = (self.sky(), Arc::make_mut(&mut self.scene));
        patch.sky.without(&present).check()?;
        let sky = present.overlaid(&patch.sky);
        (scene.sky.radiance, scene.sky.rotation) =
            (sky.radiance.unwrap_or_default(), sky.rotation.unwrap_or_default());
        if let Some(exposure) = patch.exposure.filter(|&it| it != scene.exposure) {
            check_exposure(exposure)?;
            scene.exposure = exposure;
        }
        if let Some(sections) = patch.sections.as_ref().filter(|&it| *it != scene.sections) {
            check_sections(sections)?;
            touched.is_layout_new |= sections.is_empty() != scene.sections.is_empty();
            scene.set_sections(sections.clone());
        }
        Ok(())
    }

    /// The next revision, which shows what has been set.
    fn derived(mut self, touched: Touched) -> Result<Self, PatchError> {
        let is_posed = self.place(&touched.objects)?;
        if is_posed || touched.is_rig_outdated || self.scene.revision == 0 {
            self.assemble_rig(is_posed || touched.is_layout_new)?;
        }
        let bounds = self
            .outliers
            .values()
            .fold(self.loaded_bounds().union(self.swept), |all, it| all.union(*it));
        let scene = Arc::make_mut(&mut self.scene);
        if scene.revision == 0 {
            self.sources.list_alternatives(scene);
        }
        scene.bounds = [bounds.min.as_vec3(), bounds.max.as_vec3()];
        scene.revision += 1;
        scene.layout += u64::from(touched.is_layout_new);
        scene.models.clear();
        scene.warnings = Default::default();
        self.first_new_instance = self.next_instance;
        Ok(self)
    }

    fn loaded_bounds(&self) -> Bounds {
        Bounds::around(self.loaded.bounds.map(|corner| corner.as_dvec3()))
    }

    /// `name` is that of what fills the box.
    fn check_reach(&self, bounds: Bounds, name: &str) -> Result<(), PatchError> {
        let loaded = self.loaded_bounds();
        let [size, limit] = [loaded.union(bounds), loaded].map(|it| it.size().length());
        if size <= REACH * limit {
            return Ok(());
        }
        Err(PatchError::of("object", name)(format!(
            "the scene would be {size:.3e} across, and may be at most {REACH} times the {limit:.3e} \
             that it was loaded with"
        )))
    }
}
