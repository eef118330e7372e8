//! A frame's outputs beside its picture: what lies at each pixel's centre, and its linear light.
//!
//! Most pixels take their triangle from the visibility buffer. Those on an edge get a ray, so no value is a blend.

use glam::{Vec2, Vec3, Vec4, Vec4Swizzles};

use super::View;
use super::lists::List;
use crate::gpu::{
    Binding, Buffer, Commands, Dispatch, Format, GpuError, Readback, Texture, Uniform,
    uniform_struct,
};
use crate::render::geometry::Snapshot;
use crate::render::space::{Eye, Space};
use crate::render::world::World;

/// A texture of four floats a pixel, and its way to the host.
struct Plane(Texture, Readback);

impl Plane {
    fn read(&self) -> Result<impl Iterator<Item = Vec4>, GpuError> {
        Ok(self.1.to_vec::<Vec4>()?.into_iter())
    }
}

uniform_struct! {
    struct OutputUnits { length: f32, depth_offset: f32, light: f32 }
}

/// What lies at a pixel's centre.
pub(crate) struct Sighting {
    /// Along the camera's axis, in the scene's units. It is infinite for the background.
    pub depth: f32,
    pub instance: Option<u32>,
    /// Where it was in the last frame, less where it is, in pixels.
    pub motion: Vec2,
}

pub(crate) struct OutputPlanes {
    /// Those of the world and of its tables that it was made for.
    made_for: (u64, u32),
    space: Space,
    depth_offset: f32,
    previous: (Snapshot, Option<Eye>),
    previous_camera: Uniform<Eye>,
    units: Uniform<OutputUnits>,
    doubtful: List,
    resolve: Dispatch,
    trace: Dispatch,
    linear: Dispatch,
    places: Plane,
    normals: Plane,
    light: Plane,
}

impl OutputPlanes {
    /// An `earlier` one serves on, unless the view or the world's tables have been made again.
    pub fn following(earlier: Option<Self>, view: &View, world: &World) -> Result<Self, GpuError> {
        let (room, generation) = world.resources().snapshot_size;
        let (made_for, previous_eye) =
            ((world.id, generation), earlier.as_ref().and_then(|it| it.previous.1));
        if let Some(earlier) = earlier.filter(|it| it.made_for == made_for) {
            return Ok(earlier);
        }
        let mut scope = view.scope.clone();
        let (gpu, size) = (scope.gpu(), view.picture.size());
        let mut plane = |name| {
            let texture = scope.add(name, gpu.texture(name, size, Format::Rgba32Float)?);
            gpu.readback_for(name, &texture).map(|readback| Plane(texture, readback))
        };
        let (places, normals, light) =
            (plane("places_out")?, plane("normals_out")?, plane("light_out")?);
        let snapshot = Snapshot::new(&gpu, room)?;
        scope.add("previous_instances", snapshot.instances.clone());
        scope.add("previous_vertices", snapshot.vertices.clone());
        let previous_camera = scope.add("previous_camera", gpu.uniform("previous camera")?);
        let doubtful = List::within(&gpu, &view.workspace.shaded.table)?;
        let mut commands = gpu.commands()?;
        snapshot.record_copy(&mut commands, &world.geometry.present());
        commands.flush();
        Ok(Self {
            resolve: scope.dispatch("render/view/resolve_outputs", &doubtful.filled())?,
            trace: scope.dispatch("render/view/trace_outputs", &doubtful.read())?,
            linear: scope.dispatch("render/view/linear_radiance", &[])?,
            space: world.space,
            depth_offset: 0.0,
            previous: (snapshot, previous_eye),
            made_for,
            previous_camera,
            units: gpu.uniform("the outputs' units")?,
            doubtful,
            places,
            normals,
            light,
        })
    }

    /// Comes after the view's frame, or after its visibility alone.
    pub fn record_surfaces(&self, commands: &mut Commands, view: &View) {
        commands.gpu().write_uniform(&self.previous_camera, &self.previous.1.unwrap_or(view.eye));
        commands.empty_queue(&self.doubtful.count);
        commands.run(&self.resolve, view.picture.size());
        commands.run_over(&self.trace, &self.doubtful.count);
    }

    /// Comes after a frame that kept no pixels.
    pub fn record_light(&self, commands: &mut Commands) {
        commands.run(&self.linear, self.light.0.size());
    }

    /// For [`Self::sightings`], [`Self::normals`] and [`Self::radiance`], as far as each is wanted.
    pub fn record_readbacks(&self, commands: &mut Commands, are_wanted: [bool; 3]) {
        let planes = [&self.places, &self.normals, &self.light].into_iter().zip(are_wanted);
        planes.filter(|it| it.1).for_each(|(plane, _)| commands.read_texture(&plane.0, &plane.1));
    }

    /// In their place, after [`Self::end_frame`]: fills `words` with one output; see `kernels/render/view/pack_output.wgsl`.
    pub fn record_packing(
        &self,
        commands: &mut Commands,
        output: u32,
        shown: &Texture,
        objects: &Buffer,
        words: &Buffer,
    ) -> Result<(), GpuError> {
        let (length, light) = (self.space.length_outward(1.0), self.space.exposure.recip());
        commands.gpu().write_uniform(
            &self.units,
            &OutputUnits { length, depth_offset: self.depth_offset, light },
        );
        let bindings: [Binding; 7] = [
            ("output_units", &self.units),
            ("shown", shown),
            ("places", &self.places.0),
            ("normals", &self.normals.0),
            ("light", &self.light.0),
            ("objects", objects),
            ("words_out", words),
        ];
        let (pack, row) =
            (commands.gpu().dispatch("render/view/pack_output", &bindings)?, 3 * shown.size()[0]);
        commands
            .run_steps(&pack, [(output, [row, (words.bytes() / 4).div_ceil(row.into()) as u32])]);
        Ok(())
    }

    /// Ends a frame, so that the next one's motion is from it.
    pub fn end_frame(&mut self, commands: &mut Commands, view: &View, world: &World) {
        (self.space, self.previous.1) = (world.space, Some(view.eye));
        self.depth_offset = view.depth_offset;
        self.previous.0.record_copy(commands, &world.geometry.present());
    }

    pub fn sightings(&self) -> Result<Vec<Sighting>, GpuError> {
        let sighting = |texel: Vec4| {
            let instance = (texel.y >= 0.0).then_some(texel.y as u32);
            let depth = instance
                .map_or(f32::INFINITY, |_| self.space.length_outward(texel.x) + self.depth_offset);
            Sighting { depth, instance, motion: texel.zw() }
        };
        Ok(self.places.read()?.map(sighting).collect())
    }

    pub fn normals(&self) -> Result<Vec<Vec3>, GpuError> {
        Ok(self.normals.read()?.map(Vec4::truncate).collect())
    }

    /// Before exposure.
    pub fn radiance(&self) -> Result<Vec<Vec3>, GpuError> {
        Ok(self.light.read()?.map(|texel| texel.truncate() / self.space.exposure).collect())
    }
}
