//! Keeps the devices open, and gives each viewer a thread.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use glam::Vec2;

use super::placement::Device;
use super::refusal::Refusal;
use super::room::{Condition, Room};
use super::seat::{Delivery, Seat};
use super::viewer::Viewer;
use super::{ServerSettings, assets};
use crate::{Error, Gpu, Stage, Stream, StreamSettings};

/// How often an idle engine looks for stalled viewers, and a deviceless one for a device.
const IDLE_CHECK: Duration = Duration::from_secs(1);
/// Hardware encoders take nothing much smaller. As in most pictures, no side is a power of two.
const WARM_UP_SIZE: [u32; 2] = [208, 144];
/// A third of the weight of other threads.
#[cfg(target_os = "linux")]
const SPARE_NICENESS: i32 = 5;

pub(super) struct Engine {
    room: Arc<Room>,
    viewers: Vec<(Arc<Seat>, JoinHandle<()>)>,
    spare_opener: Option<JoinHandle<()>>,
}

/// Lights the scene on a new device. It renders a key frame and an inter frame, and picks in them,
/// so that all kernels are compiled.
fn open(room: &Room, device: Device) -> Result<(), Error> {
    let ServerSettings { gpu, lighting, control, stream, layered, .. } = &room.settings;
    let stage = Stage::of(&Gpu::open(gpu)?, room.slot.scene(), lighting, *control)?;
    let settings = StreamSettings { size: WARM_UP_SIZE, ..stream.clone() };
    let mut stream = Stream::new(&stage, &settings)?;
    for seconds in [0.0, 1.0 / settings.fps] {
        stream.frame(&room.scene.camera(seconds), seconds)?;
    }
    if device == Device::Main {
        stage.pick(&room.scene.camera(0.0), 0.0, WARM_UP_SIZE, Vec2::splat(0.5))?;
        layered.then(|| assets::pack(room, &stage)).transpose()?;
        tracing::info!(adapter = stage.gpu().adapter(), encoder = stream.encoder(), "ready");
    }
    room.slot.install(device, stage)
}

/// The threads that a software driver starts inherit this, and leave the main device most of the cores.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(SPARE_NICENESS);
}

fn open_spare(room: &Room) {
    // A pool of its own, so that no frame or patch queues behind its work.
    let pool = rayon::ThreadPoolBuilder::new().start_handler(|_| lower_priority()).build();
    let pool = pool.map_err(|error| Error::Invalid(error.to_string()));
    match pool.and_then(|pool| pool.install(|| open(room, Device::Spare))) {
        Ok(()) => tracing::info!("opened a spare device, for frames that would hold up others"),
        Err(error) => {
            tracing::warn!(%error, "cannot open a spare device");
            room.slot.give_up_spare();
        }
    }
    room.wake_all();
}

impl Engine {
    pub fn new(room: Arc<Room>) -> Result<Self, Error> {
        open(&room, Device::Main)?;
        Ok(Self { room, viewers: Vec::new(), spare_opener: None })
    }

    /// Runs until the room closes, and the last frames have left the device.
    pub fn run(mut self) {
        while self.room.condition() != Condition::Closed {
            self.step();
            self.room.await_news(IDLE_CHECK);
        }
        let viewers = self.viewers.into_iter().map(|(_, thread)| thread);
        viewers.chain(self.spare_opener).for_each(|thread| _ = thread.join());
    }

    pub fn step(&mut self) {
        let stages = || [Device::Main, Device::Spare].map(|device| self.room.slot.stage(device));
        let loss = stages().iter().flatten().find_map(|stage| stage.gpu().loss());
        if let Some(loss) = loss {
            tracing::error!(%loss, "starting the device again");
            self.room.metrics.count_device_loss();
            self.room.set_condition(Condition::Recovering);
            self.spare_opener.take().map(JoinHandle::join);
            self.room.slot.release();
            // The viewers let go of the old device's memory, which the new one may need.
            self.room.wake_all();
            return;
        }
        self.room.metrics.note_devices(stages().iter().flatten().map(Stage::gpu));
        self.tend_viewers();
        let Some(main) = self.room.slot.stage(Device::Main) else { return self.recover() };
        assets::refresh(&self.room, &main);
        if self.room.slot.tend_spare() {
            let room = Arc::clone(&self.room);
            self.spare_opener = thread::Builder::new().spawn(move || open_spare(&room)).ok();
            if self.spare_opener.is_none() {
                self.room.slot.give_up_spare();
            }
        }
    }

    fn recover(&self) {
        match open(&self.room, Device::Main) {
            Ok(()) => {
                self.room.set_condition(Condition::Ready);
                self.room.wake_all();
            }
            Err(error) => {
                tracing::error!(%error, "no device yet");
                thread::sleep(IDLE_CHECK);
            }
        }
    }

    fn tend_viewers(&mut self) {
        let fail = |seat: &Seat, why| seat.deliver(Delivery::Dismissal(Refusal::Failed(why)));
        for (seat, thread) in self.viewers.extract_if(.., |(_, thread)| thread.is_finished()) {
            if thread.join().is_err() {
                fail(&seat, "the viewer's thread stopped unexpectedly".to_owned());
            }
        }
        for seat in self.room.seats().into_iter().filter(|seat| seat.is_taken()) {
            let is_stalled = seat.state().link.is_stalled(Instant::now());
            if is_stalled {
                seat.deliver(Delivery::Dismissal(Refusal::Stalled));
            } else if self.viewers.iter().all(|(known, _)| known.id != seat.id) {
                let viewer = Viewer::new(&self.room, Arc::clone(&seat));
                let builder = thread::Builder::new().name(format!("viewer {}", seat.id));
                match builder.spawn(move || viewer.run()) {
                    Ok(thread) => self.viewers.push((seat, thread)),
                    Err(error) => fail(&seat, error.to_string()),
                }
            }
        }
    }
}
