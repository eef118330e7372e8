//! Puts [`Layers`] between one viewer's renderer and its encoder.

use std::sync::{Arc, Mutex};

use super::view_renderer::ViewRenderer;
use super::{Frame, Stage};
use crate::Error;
use crate::codec::{EncoderInputs, EncoderSettings, YuvConverter};
use crate::gpu::{Commands, Gpu, lock};
use crate::layers::{
    Composer, Form, LayerError, LayerInputs, LayerSettings, Layers, SceneState, SceneTables,
    ShadowMaps, pack_assets,
};
use crate::render::{ToneMap, World};

pub(super) struct Layering {
    pub layers: Layers,
    shadow_maps: Arc<Mutex<ShadowMaps>>,
    /// The encoder sees only the enhancement, so the pictures that a caller keeps come from here.
    source: Option<YuvConverter>,
    recon: Option<(Composer, YuvConverter)>,
    frames: u64,
}

impl From<LayerError> for Error {
    fn from(error: LayerError) -> Self {
        match error {
            LayerError::Gpu(error) => Self::Gpu(error),
            other => Self::Invalid(other.to_string()),
        }
    }
}

impl Stage {
    /// What a client downloads before it can draw base layers, and the edition that it is of.
    pub(crate) fn layer_assets(&self, tone_map: ToneMap) -> Result<(Vec<u8>, u64), Error> {
        let resources = self.lock().world.resources();
        // Frames need not wait for this.
        resources.prepare_chunks()?;
        let mut shown = self.lock();
        shown.catch_up()?;
        let (tables, id) = (
            SceneTables::of(&shown.world, tone_map.or(self.scene().tone_map).code())?,
            shown.world.edition,
        );
        drop(shown);
        Ok((pack_assets(&tables)?, id))
    }
}

impl Layering {
    /// Points `encoder` and its `inputs` at the enhancement layer.
    pub fn new(
        stage: &Stage,
        viewer: &mut ViewRenderer,
        settings: &LayerSettings,
        encoder: &mut EncoderSettings,
        inputs: &mut EncoderInputs,
    ) -> Result<Self, Error> {
        let mut shown = stage.lock();
        if shown.world.has_sections() && shown.expects == super::Expects::Film {
            return Err(Error::Invalid(
                "a scene with sections cannot be split into layers".to_owned(),
            ));
        }
        shown.catch_up()?;
        viewer.follow(&mut shown.world)?;
        let shared =
            shown.shadow_maps.upgrade().filter(|maps| lock(maps).edition == shown.world.edition);
        let shadow_maps = shared
            .map_or_else(|| ShadowMaps::new(&shown.world).map(|it| Arc::new(it.into())), Ok)?;
        shown.shadow_maps = Arc::downgrade(&shadow_maps);
        drop(shown);
        let (mut scope, gpu) = (viewer.view.scope().clone(), stage.gpu());
        lock(&shadow_maps).add_to(&mut scope);
        let lamps = lock(&shadow_maps).lamp_count();
        let picture = LayerInputs { picture: &viewer.shown, quantiser: &viewer.quantiser, lamps };
        let layers = Layers::new(&mut scope, &picture, settings)?;
        viewer.view.shade_with("layers/shade_both", &scope)?;
        (inputs.picture, inputs.quantiser) = layers.encoder_inputs();
        encoder.adaptive = true;
        // Quality steps when a term changes sides, and alternation would add to the step.
        encoder.even_quality = settings.budget > 0.0;
        let source = std::mem::take(&mut encoder.keep_source)
            .then(|| YuvConverter::new(gpu, &viewer.shown))
            .transpose()?;
        let composer = || {
            let composer = layers.composer(&scope)?;
            let converter = YuvConverter::new(gpu, &composer.picture)?;
            Ok::<_, Error>((composer, converter))
        };
        let recon = encoder.keep_recon.then(composer).transpose()?;
        Ok(Self { layers, shadow_maps, source, recon, frames: 0 })
    }

    /// Comes between the world's step and the picture.
    pub fn prepare(&mut self, commands: &mut Commands, world: &World) {
        self.layers.prepare(commands);
        lock(&self.shadow_maps).record(commands, world, self.layers.needs_map());
    }

    /// Comes between the picture and the encoder, and says whether that needs a key frame.
    pub fn record(
        &mut self,
        commands: &mut Commands,
        viewer: &ViewRenderer,
        world: &World,
        was_rendered: bool,
        qp: u8,
    ) -> Result<bool, Error> {
        if was_rendered && self.layers.choose_at_start(commands, qp)? {
            lock(&self.shadow_maps).record(commands, world, self.layers.needs_map());
            viewer.view.shade_again(commands);
        }
        let state = was_rendered.then(|| SceneState {
            camera: viewer.view.camera_bytes(),
            lamps: world.lamp_bytes(),
            pose: world.pose_bytes(),
            materials: world.material_texels(),
            instances: world.instance_texels(),
        });
        let needs_key_frame = self.layers.record(commands, state, viewer.display.is_some(), qp);
        self.source.iter_mut().try_for_each(|source| source.record(commands))?;
        if let Some((composer, _)) = &self.recon {
            composer.keep_base(commands, self.frames);
        }
        self.frames += 1;
        Ok(needs_key_frame)
    }

    /// Completes a frame that the encoder has finished.
    pub fn finish(&mut self, gpu: &Gpu, frame: &mut Frame) -> Result<(), Error> {
        let Some(report) = self.layers.finish()? else { return Ok(()) };
        frame.source = self.source.as_mut().map(YuvConverter::read).transpose()?;
        if let (Some((composer, converter)), Some(decoded)) = (&mut self.recon, &frame.recon)
            && report.form != Form::Plain
        {
            let mut commands = gpu.commands()?;
            composer.record(&mut commands, frame.packet.frame, decoded);
            converter.record(&mut commands)?;
            commands.submit()?.wait()?;
            frame.recon = Some(converter.read()?);
        }
        *frame.stats.ms.entry("split").or_default() += report.choice_time.as_secs_f64() * 1000.0;
        frame.stats.layers = Some(report);
        Ok(())
    }
}
