//! What views are made from. It is a copy, so that a view's memory can be allocated while other
//! views record their frames.

use std::sync::Arc;

use super::World;
use crate::gpu::{Buffer, Scope};
use crate::render::chunks::Chunks;
use crate::render::lightcuts::VisibilityCache;
use crate::render::records::Records;
use crate::render::space::Space;

/// The fields mean what those of [`World`] do.
pub(crate) struct WorldResources {
    pub(in crate::render) id: u64,
    pub(in crate::render) scope: Scope,
    pub(in crate::render) space: Space,
    pub(in crate::render) chunks: Arc<Chunks>,
    pub(in crate::render) indices: Option<Buffer>,
    pub(in crate::render) visibility_cache: Option<VisibilityCache>,
    pub(in crate::render) records: Option<Records>,
    pub(in crate::render) moving_triangles: usize,
    pub(in crate::render) materials_version: u32,
    pub(in crate::render) is_live: bool,
    pub(in crate::render) has_reflections: bool,
    pub(in crate::render) has_contact_shadows: bool,
    pub(in crate::render) has_changing_lamps: bool,
}

impl World {
    pub fn resources(&self) -> WorldResources {
        WorldResources {
            id: self.id,
            scope: self.scope.clone(),
            space: self.space,
            chunks: Arc::clone(&self.chunks),
            indices: self.indices.clone(),
            visibility_cache: self.visibility_cache.clone(),
            records: self.records.clone(),
            moving_triangles: self.moving_triangles.len(),
            materials_version: self.materials_version,
            is_live: self.live.is_some(),
            has_reflections: self.hit_cache.is_some(),
            has_contact_shadows: self.transport.as_ref().is_some_and(|it| it.has_contact_shadows),
            has_changing_lamps: self.has_changing_lamps,
        }
    }
}
