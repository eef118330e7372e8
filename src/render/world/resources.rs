//! What views are made from. It is a copy, so that a view's memory can be allocated while other
//! views record their frames.

use std::sync::Arc;

use super::World;
use crate::gpu::{GpuError, Scope};
use crate::render::cache::records::Records;
use crate::render::geometry::chunks::ChunkSource;
use crate::render::lights::lamp_tree::LampTree;
use crate::render::lights::lightcuts::VisibilityCache;
use crate::scene::ToneMap;

/// The fields mean what those of [`World`] do.
pub(crate) struct WorldResources {
    pub(in crate::render) id: u64,
    pub(in crate::render) scope: Scope,
    pub(in crate::render) chunks: Arc<ChunkSource>,
    pub(in crate::render) visibility_cache: Option<VisibilityCache>,
    pub(in crate::render) records: Option<Records>,
    /// With the generation of the tables that it is for. It is empty if nothing ever changes.
    pub(in crate::render) snapshot_size: ([usize; 2], u32),
    pub(in crate::render) lamp_texels: usize,
    pub(in crate::render) has_reflections: bool,
    pub(in crate::render) tone_map: ToneMap,
}

impl WorldResources {
    /// Does ahead of time what the first [`World::chunks`] would.
    pub fn prepare_chunks(&self) -> Result<(), GpuError> {
        self.chunks.get(&self.scope.gpu()).map(drop)
    }
}

impl World {
    pub fn resources(&self) -> WorldResources {
        let size =
            if self.scope.needs("HAS_ANIMATION") { self.geometry.snapshot_size() } else { [0; 2] };
        WorldResources {
            id: self.id,
            scope: self.scope.clone(),
            chunks: Arc::clone(&self.geometry.chunks),
            visibility_cache: self.caches.visibility.clone(),
            records: self.caches.records.clone(),
            snapshot_size: (size, self.geometry.generation),
            lamp_texels: LampTree::texels_for(self.light.lamp_room),
            has_reflections: self.caches.hits.is_some(),
            tone_map: self.tone_map,
        }
    }

    /// From emitters, and from the sky; see `wgsl/render/view/contact_shadows.wgsl`.
    pub(in crate::render) fn has_contact_shadows(&self) -> [bool; 2] {
        self.light.transport.as_ref().map_or([false; 2], |it| it.has_contact_shadows)
    }
}
