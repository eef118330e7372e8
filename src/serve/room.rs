//! What transports and the engine share: the scene, the seats, and the server's condition.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::{Semaphore, mpsc};

use super::asset_store::AssetStore;
use super::backlog::Broadcast;
use super::collision::ObstacleStore;
use super::limits::{PATCHES_PER_SECOND, VERSION};
use super::metrics::Metrics;
use super::pacer::Pacer;
use super::pick_queue::PickQueue;
use super::placement::Device;
use super::protocol::{Show, ViewChange, Welcome};
use super::refusal::Refusal;
use super::scheduler::Scheduler;
use super::seat::{Audience, Delivery, Seat, Wishes};
use super::stage_slot::StageSlot;
use super::{ServerSettings, lock};
use crate::{Scene, Threshold};

const DEFAULT_SIZE: [u32; 2] = [640, 360];
/// A frame or an engine that takes this long hangs in the driver.
const LONGEST_SILENCE: Duration = Duration::from_secs(300);
const RECOVERING: &str = "The server lost its GPU and is starting it again.";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Condition {
    Ready,
    Recovering,
    Closed,
}

struct Occupancy {
    seats: Vec<Arc<Seat>>,
    condition: Condition,
    has_news: bool,
    engine_seen: Instant,
}

pub(super) struct Room {
    /// As it was loaded.
    pub scene: Arc<Scene>,
    pub slot: StageSlot,
    pub scheduler: Arc<Scheduler>,
    pub broadcast: Broadcast,
    pub obstacles: Arc<ObstacleStore>,
    pub patches: Pacer,
    pub picks: PickQueue,
    pub settings: ServerSettings,
    pub welcome: Welcome,
    pub assets: AssetStore,
    pub metrics: Metrics,
    places: Arc<Semaphore>,
    next_id: AtomicU64,
    occupancy: Mutex<Occupancy>,
    news: Condvar,
}

fn welcome(scene: &Scene, settings: &ServerSettings) -> Welcome {
    let home = scene.camera(0.0);
    let moments = (1..=16).map(|step| scene.duration() * f64::from(step) / 16.0);
    Welcome {
        version: VERSION,
        scene: settings.title.clone(),
        camera: home.into(),
        bounds: scene.bounds.map(|corner| (scene.origin + corner.as_dvec3()).into()),
        max_size: settings.stream.size,
        has_tour: moments.into_iter().any(|seconds| scene.camera(seconds) != home),
        coupled: !matches!(settings.stream.threshold, Threshold::Fixed(_)),
        layers: None,
    }
}

impl Room {
    pub fn new(scene: Scene, settings: ServerSettings) -> Self {
        let (scene, frame_time) =
            (Arc::new(scene), Duration::from_secs_f64(1.0 / settings.stream.fps));
        Self {
            welcome: welcome(&scene, &settings),
            slot: StageSlot::new(Arc::clone(&scene)),
            scheduler: Scheduler::new(Arc::clone(&scene), frame_time),
            broadcast: Broadcast::new(settings.max_spectators),
            obstacles: Arc::default(),
            scene,
            patches: Pacer::new("requests for /scene", PATCHES_PER_SECOND),
            picks: PickQueue::default(),
            places: Arc::new(Semaphore::new(settings.max_viewers)),
            settings,
            assets: AssetStore::default(),
            metrics: Metrics::default(),
            next_id: AtomicU64::new(1),
            occupancy: Mutex::new(Occupancy {
                seats: Vec::new(),
                condition: Condition::Ready,
                has_news: false,
                engine_seen: Instant::now(),
            }),
            news: Condvar::new(),
        }
    }

    pub fn admit(
        &self,
        audience: Audience,
        view: &ViewChange,
        outbox: mpsc::UnboundedSender<Delivery>,
    ) -> Result<Arc<Seat>, Refusal> {
        let defaults = Wishes {
            input: 0,
            camera: self.scene.camera(0.0),
            has_collided: false,
            tour: false,
            size: DEFAULT_SIZE,
            adapt: true,
            show: Show::Picture,
            coupled: self.welcome.coupled,
            paused: false,
            layers: 0.0,
        };
        let mut occupancy = lock(&self.occupancy);
        if occupancy.condition == Condition::Closed {
            return Err(Refusal::Draining);
        }
        let place = (audience != Audience::Broadcast)
            .then(|| Arc::clone(&self.places).try_acquire_owned())
            .transpose()
            .map_err(|_| Refusal::Full("viewers", self.settings.max_viewers))?;
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let seat = Arc::new(Seat::new(id, audience, defaults.with(view), place, outbox));
        if occupancy.condition == Condition::Recovering {
            seat.deliver(Delivery::Notice(RECOVERING));
        }
        occupancy.seats.push(Arc::clone(&seat));
        drop(occupancy);
        tracing::info!(viewer = id, ?audience, "viewer joined");
        self.wake_engine();
        Ok(seat)
    }

    pub fn vacate(&self, seat: &Seat) {
        lock(&self.occupancy).seats.retain(|other| other.id != seat.id);
        self.wake_engine();
    }

    pub fn seats(&self) -> Vec<Arc<Seat>> {
        lock(&self.occupancy).seats.clone()
    }

    pub fn viewers(&self) -> usize {
        self.settings.max_viewers - self.places.available_permits()
    }

    /// Logs and counts a refusal on its way to the client.
    pub fn refuse(&self, refusal: Refusal) -> Refusal {
        // As a field, so that a client's words are escaped.
        tracing::info!(code = refusal.code(), reason = refusal.to_string(), "refused");
        self.metrics.count_refusal(refusal.code());
        refusal
    }

    pub fn condition(&self) -> Condition {
        lock(&self.occupancy).condition
    }

    /// Tells the viewers too. A closed room stays closed.
    pub fn set_condition(&self, condition: Condition) {
        let mut occupancy = lock(&self.occupancy);
        if occupancy.condition == Condition::Closed {
            return;
        }
        occupancy.condition = condition;
        for seat in &occupancy.seats {
            match condition {
                Condition::Ready => {}
                Condition::Recovering => seat.deliver(Delivery::Notice(RECOVERING)),
                Condition::Closed => seat.deliver(Delivery::Dismissal(Refusal::Draining)),
            }
        }
    }

    pub fn close(&self) {
        self.set_condition(Condition::Closed);
        self.wake_engine();
    }

    pub fn wake_engine(&self) {
        lock(&self.occupancy).has_news = true;
        self.news.notify_one();
    }

    /// After a change that may give any viewer work.
    pub fn wake_all(&self) {
        self.seats().iter().for_each(|seat| seat.wake());
        self.wake_engine();
    }

    /// Lets the engine sleep until something has changed, for at most `timeout`.
    pub fn await_news(&self, timeout: Duration) {
        let waited =
            self.news.wait_timeout_while(lock(&self.occupancy), timeout, |it| !it.has_news);
        let (mut occupancy, _) = waited.unwrap_or_else(std::sync::PoisonError::into_inner);
        occupancy.has_news = false;
        occupancy.engine_seen = Instant::now();
    }

    pub fn is_engine_alive(&self) -> bool {
        let silence = lock(&self.occupancy).engine_seen.elapsed();
        silence.max(self.scheduler.longest_wait()) < LONGEST_SILENCE
    }

    pub fn is_device_slow(&self) -> bool {
        self.slot.stage(Device::Main).is_none_or(|stage| stage.gpu().is_software())
    }
}
