//! Stills have threads and a stage of their own, so no later patch gets into one. A software adapter
//! takes seconds over each step of one, so there they have their own device too, and no viewer waits.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use tokio::sync::oneshot;

use super::view_query::ViewQuery;
use crate::scene::LiveScene;
use crate::serve::ServerSettings;
use crate::serve::wire::refusal::Refusal;
use crate::stream::{Expects, StillFormat, StillRenderer};
use crate::{Gpu, Stage, StreamSettings};

/// Beside the one that is being rendered.
const MAX_WAITING: usize = 4;
/// The stage and any device of its own are let go after this long without a still.
const IDLE_TIME: Duration = Duration::from_secs(30);

struct StillJob {
    scene: Arc<LiveScene>,
    /// The viewers', if it can be shared.
    gpu: Option<Gpu>,
    view: ViewQuery,
    answer: oneshot::Sender<Result<Vec<u8>, Refusal>>,
}

pub(crate) struct StillQueue(SyncSender<StillJob>);

impl StillQueue {
    /// Its threads end when this is dropped.
    pub fn start(settings: &ServerSettings) -> std::io::Result<Self> {
        let (jobs, queue) = sync_channel(MAX_WAITING);
        let worker = Worker { settings: settings.clone(), gpu: None, stage: None };
        // Work that it shares out stays in this pool, where no frame or patch queues behind it.
        let pool = rayon::ThreadPoolBuilder::new()
            .panic_handler(drop)
            .build()
            .map_err(std::io::Error::other)?;
        pool.spawn(move || worker.run(&queue));
        Ok(Self(jobs))
    }

    /// A PNG.
    pub async fn render(
        &self,
        scene: Arc<LiveScene>,
        viewers_gpu: Option<Gpu>,
        view: ViewQuery,
    ) -> Result<Vec<u8>, Refusal> {
        let (answer, answered) = oneshot::channel();
        let busy = |_| Refusal::Busy(format!("{MAX_WAITING} stills are waiting already"));
        let gpu = viewers_gpu.filter(|gpu| !gpu.is_software());
        self.0.try_send(StillJob { scene, gpu, view, answer }).map_err(busy)?;
        answered
            .await
            .map_err(|_| Refusal::Failed("the thread for stills has stopped".to_owned()))?
    }
}

struct Worker {
    settings: ServerSettings,
    gpu: Option<Gpu>,
    /// That of the last still.
    stage: Option<Stage>,
}

impl Worker {
    fn run(mut self, queue: &Receiver<StillJob>) {
        loop {
            match queue.recv_timeout(IDLE_TIME) {
                Ok(job) if job.answer.is_closed() => {}
                Ok(job) => {
                    let outcome = self.render(&job);
                    if matches!(outcome, Err(Refusal::Failed(_))) {
                        (self.stage, self.gpu) = (None, None);
                    }
                    // A client that has gone needs no answer.
                    let _ = job.answer.send(outcome);
                }
                Err(RecvTimeoutError::Timeout) => (self.stage, self.gpu) = (None, None),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn stage_for(
        &mut self,
        StillJob { scene, gpu, .. }: &StillJob,
    ) -> Result<&Stage, crate::Error> {
        let gpu = self
            .gpu
            .take()
            .or_else(|| gpu.clone())
            .map_or_else(|| Gpu::open(&self.settings.gpu), Ok)?;
        let gpu = self.gpu.insert(gpu);
        let kept = self.stage.take().filter(|stage| Arc::ptr_eq(&stage.live_scene(), scene));
        let new = || Stage::of(gpu, Arc::clone(scene), &self.settings.lighting, Expects::Film);
        Ok(self.stage.insert(kept.map_or_else(new, Ok)?))
    }

    fn render(
        &mut self,
        job @ StillJob { view, answer, .. }: &StillJob,
    ) -> Result<Vec<u8>, Refusal> {
        let ViewQuery { camera, seconds, size } = *view;
        let settings = StreamSettings { size, show: None, ..self.settings.stream.clone() };
        let stage = self.stage_for(job)?;
        let mut renderer =
            StillRenderer::new(stage, &settings, StillRenderer::QP, camera, seconds)?;
        for _ in 0..renderer.steps() {
            if answer.is_closed() {
                return Err(Refusal::Stalled);
            }
            renderer.step()?;
        }
        let png = renderer.finish()?.to_file(StillFormat::Png);
        png.map_err(|error| Refusal::Failed(error.to_string()))
    }
}
