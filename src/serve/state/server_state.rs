//! What transports and the engine share: the scene, the sessions, and the server's readiness.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::{Semaphore, mpsc};

use super::asset_store::AssetStore;
use super::backlog::Broadcast;
use super::collision::ObstacleStore;
use super::metrics::Metrics;
use super::pick_queue::PickQueue;
use super::rate_limiter::RateLimiter;
use super::session::{Outgoing, RequestedView, Session, SessionKind};
use crate::gpu::lock;
use crate::serve::ServerSettings;
use crate::serve::devices::placement::Device;
use crate::serve::devices::scheduler::Scheduler;
use crate::serve::devices::stage_slot::StageSlot;
use crate::serve::limits::{PATCHES_PER_SECOND, VERSION};
use crate::serve::wire::protocol::{Show, ViewChange, Welcome};
use crate::serve::wire::refusal::Refusal;
use crate::{Scene, Threshold};

const DEFAULT_SIZE: [u32; 2] = [640, 360];
/// A frame or an engine that takes this long hangs in the driver.
const WATCHDOG_TIMEOUT: Duration = Duration::from_secs(300);
const RECOVERING: &str = "The server lost its GPU and is starting it again.";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readiness {
    Ready,
    Recovering,
    Closed,
}

struct Registry {
    sessions: Vec<Arc<Session>>,
    readiness: Readiness,
    is_woken: bool,
    engine_seen: Instant,
}

pub(crate) struct ServerState {
    /// As it was loaded.
    pub scene: Arc<Scene>,
    pub slot: StageSlot,
    pub scheduler: Arc<Scheduler>,
    pub broadcast: Broadcast,
    pub obstacles: Arc<ObstacleStore>,
    pub patches: RateLimiter,
    pub picks: PickQueue,
    pub settings: ServerSettings,
    pub welcome: Welcome,
    pub assets: AssetStore,
    pub metrics: Metrics,
    places: Arc<Semaphore>,
    next_id: AtomicU64,
    registry: Mutex<Registry>,
    wakeup: Condvar,
}

fn welcome(scene: &Scene, settings: &ServerSettings) -> Welcome {
    let home = scene.camera(0.0);
    let moments = (1..=16).map(|step| scene.duration() * f64::from(step) / 16.0);
    Welcome {
        version: VERSION,
        scene: settings.title.clone(),
        camera: home.into(),
        bounds: scene.shown_bounds().map(|corner| (scene.origin + corner.as_dvec3()).into()),
        max_size: settings.stream.size,
        has_tour: moments.into_iter().any(|seconds| scene.camera(seconds) != home),
        coupled: !matches!(settings.stream.threshold, Threshold::Fixed(_)),
        layers: None,
    }
}

impl ServerState {
    pub fn new(scene: impl Into<Arc<Scene>>, settings: ServerSettings) -> Self {
        let scene: Arc<Scene> = scene.into();
        let frame_time = Duration::from_secs_f64(1.0 / settings.stream.fps);
        Self {
            welcome: welcome(&scene, &settings),
            slot: StageSlot::new(Arc::clone(&scene)),
            scheduler: Scheduler::new(Arc::clone(&scene), frame_time),
            broadcast: Broadcast::new(settings.max_spectators),
            obstacles: Arc::default(),
            scene,
            patches: RateLimiter::new("requests for /scene", PATCHES_PER_SECOND),
            picks: PickQueue::default(),
            places: Arc::new(Semaphore::new(settings.max_viewers)),
            settings,
            assets: AssetStore::default(),
            metrics: Metrics::default(),
            next_id: AtomicU64::new(1),
            registry: Mutex::new(Registry {
                sessions: Vec::new(),
                readiness: Readiness::Ready,
                is_woken: false,
                engine_seen: Instant::now(),
            }),
            wakeup: Condvar::new(),
        }
    }

    pub fn admit(
        &self,
        kind: SessionKind,
        view: &ViewChange,
        outbox: mpsc::UnboundedSender<Outgoing>,
    ) -> Result<Arc<Session>, Refusal> {
        let defaults = RequestedView {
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
        let mut registry = lock(&self.registry);
        if registry.readiness == Readiness::Closed {
            return Err(Refusal::Draining);
        }
        let place = (kind != SessionKind::Broadcast)
            .then(|| Arc::clone(&self.places).try_acquire_owned())
            .transpose()
            .map_err(|_| Refusal::Full("viewers", self.settings.max_viewers))?;
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let session = Arc::new(Session::new(id, kind, defaults.with(view), place, outbox));
        if registry.readiness == Readiness::Recovering {
            session.deliver(Outgoing::Notice(RECOVERING));
        }
        registry.sessions.push(Arc::clone(&session));
        drop(registry);
        tracing::info!(viewer = id, ?kind, "viewer joined");
        self.wake_engine();
        Ok(session)
    }

    pub fn remove(&self, session: &Session) {
        lock(&self.registry).sessions.retain(|other| other.id != session.id);
        self.wake_engine();
    }

    pub fn sessions(&self) -> Vec<Arc<Session>> {
        lock(&self.registry).sessions.clone()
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

    pub fn readiness(&self) -> Readiness {
        lock(&self.registry).readiness
    }

    /// Tells the viewers too. A closed server stays closed.
    pub fn set_readiness(&self, readiness: Readiness) {
        let mut registry = lock(&self.registry);
        if registry.readiness == Readiness::Closed {
            return;
        }
        registry.readiness = readiness;
        for session in &registry.sessions {
            match readiness {
                Readiness::Ready => {}
                Readiness::Recovering => session.deliver(Outgoing::Notice(RECOVERING)),
                Readiness::Closed => session.deliver(Outgoing::Close(Refusal::Draining)),
            }
        }
    }

    pub fn close(&self) {
        self.set_readiness(Readiness::Closed);
        self.wake_engine();
    }

    pub fn wake_engine(&self) {
        lock(&self.registry).is_woken = true;
        self.wakeup.notify_one();
    }

    /// After a change that may give any viewer work.
    pub fn wake_all(&self) {
        self.sessions().iter().for_each(|session| session.wake());
        self.wake_engine();
    }

    /// Lets the engine sleep until something has changed, for at most `timeout`.
    pub fn wait(&self, timeout: Duration) {
        let waited =
            self.wakeup.wait_timeout_while(lock(&self.registry), timeout, |it| !it.is_woken);
        let (mut registry, _) = waited.unwrap_or_else(std::sync::PoisonError::into_inner);
        registry.is_woken = false;
        registry.engine_seen = Instant::now();
    }

    pub fn is_engine_alive(&self) -> bool {
        let silence = lock(&self.registry).engine_seen.elapsed();
        silence.max(self.scheduler.longest_wait()) < WATCHDOG_TIMEOUT
    }

    pub fn is_device_slow(&self) -> bool {
        self.slot.stage(Device::Main).is_none_or(|stage| stage.gpu().is_software())
    }
}
