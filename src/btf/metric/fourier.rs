//! The spatial Gaussians as a product of spectra, whose cost does not depend on their width.

use glam::{IVec2, UVec2};

use super::CHANNELS;
use super::footprint::Footprint;
use crate::gpu::{Binding, Commands, Dispatch, Format, Gpu, GpuError, Texture, uniform_struct};

uniform_struct! {
    #[derive(Clone, Copy)]
    struct FourierPass { axis: UVec2, size: UVec2, span: u32 }
}

/// A pass with its radix.
type FourierStage = (FourierPass, u32);

/// Bound passes, each with its invocations per layer.
struct Chain(Vec<(Dispatch, UVec2)>);

impl Chain {
    /// `passes` names each stage's kernel. They write to `planes[1]`, `planes[0]` and so on.
    fn new<'a>(
        gpu: &Gpu,
        passes: impl Iterator<Item = (&'a str, FourierStage)>,
        planes: [&Texture; 2],
        shared: &[Binding],
    ) -> Result<Self, GpuError> {
        let bind = |(index, (name, (pass, radix))): (usize, (&str, FourierStage))| {
            let uniform = gpu.uniform("Fourier pass")?;
            gpu.write_uniform(&uniform, &pass);
            let own: [Binding; 3] = [
                ("fourier_pass", &uniform),
                ("source", planes[index % 2]),
                ("destination", planes[1 - index % 2]),
            ];
            let constants = [("RADIX", radix.into())];
            let dispatch = gpu.dispatch_with(name, &constants, &[&own, shared].concat())?;
            Ok((dispatch, pass.size / (pass.axis * (radix - 1) + 1)))
        };
        passes.enumerate().map(bind).collect::<Result<_, _>>().map(Self)
    }

    fn record(&self, commands: &mut Commands, layers: u32) {
        for (dispatch, invocations) in &self.0 {
            commands.run(dispatch, [invocations.x, invocations.y, layers]);
        }
    }
}

/// The fewest passes of radix 4, 8 or 16 that transform each of `axes` in turn.
fn stages(size: UVec2, axes: [UVec2; 2]) -> Vec<FourierStage> {
    let mut stages = Vec::new();
    for axis in axes {
        let bits = size.dot(axis).ilog2();
        let (count, mut span) = (bits.div_ceil(4), 1);
        for index in 0..count {
            let radix = 1 << ((bits + index) / count);
            stages.push((FourierPass { axis, size, span }, radix));
            span *= radix;
        }
    }
    stages
}

/// The transform's size for images of `size`. A power of two wraps around by itself; any other
/// size needs a margin of `reach` on both sides.
pub(super) fn padded(size: UVec2, reach: UVec2) -> UVec2 {
    // A wider filter is folded onto the image.
    let reach = reach.min(size / 2);
    UVec2::from([0, 1].map(|axis| match size[axis] {
        side if side.is_power_of_two() => side.max(4),
        side => (side + 2 * reach[axis]).next_power_of_two(),
    }))
}

pub(super) struct FourierFilter {
    image_size: UVec2,
    size: UVec2,
    /// The Gaussians as images.
    gaussians: Texture,
    to_spectra: Chain,
    cone_response: Dispatch,
    forward: Chain,
    inverse: Chain,
}

impl FourierFilter {
    /// For batches of up to `pairs` pairs of images. `shared` holds the batch's resources.
    pub fn new(
        gpu: &Gpu,
        image_size: UVec2,
        size: UVec2,
        pairs: u32,
        shared: &[Binding],
    ) -> Result<Self, GpuError> {
        let two = |label, layers| -> Result<_, GpuError> {
            let one = || gpu.texture_array(label, [size.x, size.y, layers], Format::Rgba32Float);
            Ok([one()?, one()?])
        };
        let (planes, gaussians) = (two("planes", pairs * CHANNELS as u32)?, two("Gaussians", 5)?);

        // The inverse ends along x, so that its last pass writes runs of neighbouring slots.
        let (forward, inverse) = (stages(size, UVec2::AXES), stages(size, [UVec2::Y, UVec2::X]));
        let (result, last) = (forward.len() % 2, inverse.len() - 1);
        let forward = forward.iter().map(|&stage| ("btf/fourier_pass", stage));
        let inverse = inverse.iter().enumerate().map(|(index, &stage)| match index {
            0 => ("btf/fourier_multiply", stage),
            _ if index == last => ("btf/fourier_finish", stage),
            _ => ("btf/fourier_pass", stage),
        });
        let own: [Binding; 2] = [("planes", &planes[0]), ("spectra", &gaussians[result])];
        let bindings = [&own, shared].concat();
        Ok(Self {
            image_size,
            size,
            to_spectra: Chain::new(gpu, forward.clone(), gaussians.each_ref(), &[])?,
            cone_response: gpu.dispatch("btf/cone_response", &bindings)?,
            forward: Chain::new(gpu, forward, planes.each_ref(), &[])?,
            inverse: Chain::new(gpu, inverse, [&planes[result], &planes[1 - result]], &bindings)?,
            gaussians: gaussians[0].clone(),
        })
    }

    /// Makes `footprints` the filters of the batches that follow.
    pub fn set_view(&self, commands: &mut Commands, footprints: &[Footprint; 5]) {
        let texels = self.size.element_product() as usize;
        let mut images = vec![[0.0f32; 4]; footprints.len() * texels];
        for (image, footprint) in images.chunks_mut(texels).zip(footprints) {
            for (offset, weight) in footprint.folded_taps(self.image_size) {
                // Half at the offset and half at its opposite keeps the spectrum real, also where
                // a folded filter has one tap for both.
                for offset in [offset, -offset] {
                    let IVec2 { x, y } = offset.rem_euclid(self.size.as_ivec2());
                    image[(y * self.size.x as i32 + x) as usize][0] += 0.5 * weight / texels as f32;
                }
            }
        }
        commands.gpu().write_texture(&self.gaussians, &images);
        self.to_spectra.record(commands, footprints.len() as u32);
    }

    pub fn record(&self, commands: &mut Commands, pairs: u32) {
        commands.run(&self.cone_response, [self.size.x, self.size.y, pairs]);
        self.forward.record(commands, 3 * pairs);
        self.inverse.record(commands, CHANNELS as u32 * pairs);
    }
}
