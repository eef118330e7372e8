//! Keeps the devices open, and gives each viewer a thread.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use glam::Vec2;

use super::ServerSettings;
use super::devices::placement::Device;
use super::routes::assets;
use super::state::server_state::{Readiness, ServerState};
use super::state::session::{Outgoing, Session};
use super::viewer::Viewer;
use super::wire::refusal::Refusal;
use crate::stream::Expects;
use crate::{Error, Gpu, Stage, Stream, StreamSettings};

/// How often an idle engine looks for stalled viewers, and a deviceless one for a device.
const IDLE_CHECK: Duration = Duration::from_secs(1);
/// Hardware encoders take nothing much smaller. As in most pictures, no side is a power of two.
const WARM_UP_SIZE: [u32; 2] = [208, 144];
/// A third of the weight of other threads.
#[cfg(target_os = "linux")]
const SPARE_NICENESS: i32 = 5; // Empirical: bench fleet.

pub(super) struct Engine {
    shared: Arc<ServerState>,
    viewers: Vec<(Arc<Session>, JoinHandle<()>)>,
    spare_opener: Option<JoinHandle<()>>,
}

/// Lights the scene on a new device. It renders a key frame and an inter frame, and picks in them,
/// so that all kernels are compiled.
fn open(shared: &ServerState, device: Device) -> Result<(), Error> {
    let ServerSettings { gpu, lighting, control, stream, layered, .. } = &shared.settings;
    let expects = if *control { Expects::Patches } else { Expects::Viewers };
    let stage = Stage::of(&Gpu::open(gpu)?, shared.slot.scene(), lighting, expects)?;
    let settings = StreamSettings { size: WARM_UP_SIZE, ..stream.clone() };
    let mut stream = Stream::new(&stage, &settings)?;
    for seconds in [0.0, 1.0 / settings.fps] {
        stream.frame(&shared.scene.camera(seconds), seconds)?;
    }
    if device == Device::Main {
        stage.pick(&shared.scene.camera(0.0), 0.0, WARM_UP_SIZE, Vec2::splat(0.5))?;
        layered.then(|| assets::pack(shared, &stage)).transpose()?;
        tracing::info!(adapter = stage.gpu().adapter(), encoder = stream.encoder(), "ready");
    }
    shared.slot.install(device, stage)
}

/// The threads that a software driver starts inherit this, and leave the main device most of the cores.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(SPARE_NICENESS);
}

/// A lost device's threads leave their freed memory in glibc's arenas, where the next device's
/// threads seldom find it.
fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: this is glibc's signature, and the function takes any value from any thread.
        unsafe extern "C" {
            safe fn malloc_trim(bytes_to_keep: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

fn open_spare(shared: &ServerState) {
    // A pool of its own, so that no frame or patch queues behind its work.
    let pool = rayon::ThreadPoolBuilder::new().start_handler(|_| lower_priority()).build();
    let pool = pool.map_err(|error| Error::Invalid(error.to_string()));
    match pool.and_then(|pool| pool.install(|| open(shared, Device::Spare))) {
        Ok(()) => tracing::info!("opened a spare device, for frames that would hold up others"),
        Err(error) => {
            tracing::warn!(%error, "cannot open a spare device");
            shared.slot.give_up_spare();
        }
    }
    shared.wake_all();
}

impl Engine {
    pub fn new(shared: Arc<ServerState>) -> Result<Self, Error> {
        open(&shared, Device::Main)?;
        Ok(Self { shared, viewers: Vec::new(), spare_opener: None })
    }

    /// Runs until the server closes, and the last frames have left the device.
    pub fn run(mut self) {
        while self.shared.readiness() != Readiness::Closed {
            self.step();
            self.shared.wait(IDLE_CHECK);
        }
        let viewers = self.viewers.into_iter().map(|(_, thread)| thread);
        viewers.chain(self.spare_opener).for_each(|thread| _ = thread.join());
    }

    pub fn step(&mut self) {
        let stages = || [Device::Main, Device::Spare].map(|device| self.shared.slot.stage(device));
        let loss = stages().iter().flatten().find_map(|stage| stage.gpu().loss());
        if let Some(loss) = loss {
            tracing::error!(%loss, "starting the device again");
            self.shared.metrics.count_device_loss();
            self.shared.set_readiness(Readiness::Recovering);
            self.spare_opener.take().map(JoinHandle::join);
            self.shared.slot.release();
            // The viewers let go of the old device's memory, which the new one may need.
            self.shared.wake_all();
            return;
        }
        self.shared.metrics.note_devices(stages().iter().flatten().map(Stage::gpu));
        self.tend_viewers();
        let Some(main) = self.shared.slot.stage(Device::Main) else { return self.recover() };
        assets::refresh(&self.shared, &main);
        if self.shared.slot.tend_spare() {
            let shared = Arc::clone(&self.shared);
            self.spare_opener = thread::Builder::new().spawn(move || open_spare(&shared)).ok();
            if self.spare_opener.is_none() {
                self.shared.slot.give_up_spare();
            }
        }
    }

    fn recover(&self) {
        match open(&self.shared, Device::Main) {
            Ok(()) => {
                return_freed_memory();
                self.shared.set_readiness(Readiness::Ready);
                self.shared.wake_all();
            }
            Err(error) => {
                tracing::error!(%error, "no device yet");
                thread::sleep(IDLE_CHECK);
            }
        }
    }

    fn tend_viewers(&mut self) {
        let fail = |session: &Session, why| session.deliver(Outgoing::Close(Refusal::Failed(why)));
        for (session, thread) in self.viewers.extract_if(.., |(_, thread)| thread.is_finished()) {
            if thread.join().is_err() {
                fail(&session, "the viewer's thread stopped unexpectedly".to_owned());
            }
        }
        for session in self.shared.sessions().into_iter().filter(|session| session.is_open()) {
            let is_stalled = session.state().link.is_stalled(Instant::now());
            if is_stalled {
                session.deliver(Outgoing::Close(Refusal::Stalled));
            } else if self.viewers.iter().all(|(known, _)| known.id != session.id) {
                let viewer = Viewer::new(&self.shared, Arc::clone(&session));
                let builder = thread::Builder::new().name(format!("viewer {}", session.id));
                match builder.spawn(move || viewer.run()) {
                    Ok(thread) => self.viewers.push((session, thread)),
                    Err(error) => fail(&session, error.to_string()),
                }
            }
        }
    }
}
