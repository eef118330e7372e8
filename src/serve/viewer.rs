//! One viewer's thread: from its requested view to a delivered frame.
//!
//! It has one frame under way at a time. Its recording and its entropy coding overlap the device's
//! work for other viewers.

pub(super) mod rate_policy;
pub(super) mod rest;
mod setup;
mod stats;
mod viewer_stream;

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::devices::resolution::{BUDGET_AT_REST, FRAMES_IGNORED, Scaler};
use super::devices::scheduler::Ticket;
use super::state::link::LinkBudget;
use super::state::server_state::ServerState;
use super::state::session::{Outgoing, RequestedView, Session, SessionKind};
use super::wire::protocol::{FrameHeader, FrameMessage, StreamInfo, VideoFormat};
use super::wire::refusal::Refusal;
use crate::codec::FrameRate;
use crate::codec::mp4::Fragmenter;
use crate::layers::Form;
use crate::{Camera, Error, Frame, GpuError, Packet};
use rest::Rest;
use stats::StatsSender;
use viewer_stream::ViewerStream;

/// Whatever gives a viewer work also wakes it, so this is only a safeguard.
const IDLE_CHECK: Duration = Duration::from_secs(1);

pub(super) struct Viewer {
    session: Arc<Session>,
    shared: Arc<ServerState>,
    ticket: Ticket,
    output: Option<ViewerStream>,
    fragmenter: Option<Fragmenter>,
    scaler: Scaler,
    rest: Rest,
    /// The time that a frame may take at rest. It is fixed when the view comes to rest.
    budget_at_rest: Duration,
    /// The stream keeps its size for now, because the device for the next is still opening.
    is_size_held: bool,
    /// How far along the scene's camera path the viewer is, in seconds, and when it got there.
    tour: Option<(f64, Instant)>,
    /// What the host takes to record and to code a frame.
    host_time: Duration,
    stats: StatsSender,
}

/// A finished frame, and how it came about.
struct Rendered {
    frame: Frame,
    requested: RequestedView,
    camera: Camera,
    seconds: f64,
    revision: u64,
    cost: Duration,
    /// The bits that it could have, and those that the link carries in a second.
    link: LinkBudget,
}

impl Viewer {
    pub fn new(shared: &Arc<ServerState>, session: Arc<Session>) -> Self {
        Self {
            ticket: shared
                .scheduler
                .join(session.id, !matches!(session.kind, SessionKind::Live(_))),
            session,
            shared: Arc::clone(shared),
            output: None,
            fragmenter: None,
            scaler: Scaler::new(shared.is_device_slow()),
            rest: Rest::default(),
            budget_at_rest: BUDGET_AT_REST,
            is_size_held: false,
            tour: None,
            host_time: Duration::ZERO,
            stats: StatsSender::default(),
        }
    }

    /// Runs until the viewer leaves or is sent away.
    pub fn run(mut self) {
        while self.session.is_open() {
            if !self.step().unwrap_or_else(|error| self.fail(&error)) {
                self.ticket.withdraw();
                self.session.wait(IDLE_CHECK);
            }
        }
    }

    /// The engine mends a lost device. Any other failure ends just this viewer.
    fn fail(&mut self, error: &Error) -> bool {
        self.ticket.withdraw();
        self.output = None;
        if matches!(error, Error::Gpu(GpuError::DeviceLost(_))) {
            self.shared.wake_engine();
        } else {
            tracing::error!(viewer = self.session.id, %error, "cannot render");
            self.session.deliver(Outgoing::Close(Refusal::Failed(error.to_string())));
        }
        false
    }

    /// Delivers a frame if one is due. Returns false if there is nothing to do until it is woken.
    fn step(&mut self) -> Result<bool, Error> {
        self.drop_stale_output();
        if !self.wants_frame() {
            return Ok(false);
        }
        let earlier = self.session.state().requested;
        self.rest.note_scene(self.shared.slot.scene().scene.revision, Instant::now());
        let Some(mut output) = self.take_output(&earlier)? else { return Ok(false) };
        let seconds = self.ticket.await_turn(output.device);
        let latest = self.session.state().requested;
        // A stream that has just opened gets a frame, or constant resizing would show none.
        let requested = match self.suits(&output, &latest) {
            true => Some(latest),
            false => output.shown.is_none().then_some(earlier),
        };
        let rendered = requested.map(|requested| self.render(&mut output, requested, seconds));
        match rendered.transpose()?.flatten() {
            Some(rendered) => self.deliver(&mut output, rendered)?,
            None => self.ticket.withdraw(),
        }
        self.output = Some(output);
        Ok(true)
    }

    /// Whether the viewer has something new to see, and its link can take it.
    fn wants_frame(&self) -> bool {
        let (requested, has_room, is_idle) = {
            let state = self.session.state();
            (state.requested, state.link.has_room(Instant::now()), state.link.is_idle())
        };
        let must_wait = |output: &ViewerStream| {
            let is_refining = output.rate.is_refining() && self.is_resting(&requested);
            is_refining && !is_idle || is_finished(output, &requested)
        };
        !requested.paused && has_room && !self.output.as_ref().is_some_and(must_wait)
    }

    fn is_resting(&self, requested: &RequestedView) -> bool {
        !requested.tour && !self.is_size_held && self.rest.is_complete(&requested.camera)
    }

    /// Returns nothing if a change has just outdated the client's assets.
    fn render(
        &mut self,
        output: &mut ViewerStream,
        requested: RequestedView,
        seconds: f64,
    ) -> Result<Option<Rendered>, Error> {
        let started = Instant::now();
        let neighbours = self.ticket.neighbours();
        let sharing = neighbours.loads.iter().filter(|(device, _)| *device == output.device);
        let round: Duration = sharing.map(|(_, cost)| *cost).sum();
        let interval = self.ticket.cost() + round.max(self.host_time);
        let link = match self.session.kind {
            SessionKind::Live(_) => {
                let link = &mut self.session.state().link;
                link.holds_back = output.rate.is_held_back();
                let frame_bits = link.frame_budget(interval.max(neighbours.frame_time));
                LinkBudget { frame_bits, capacity: link.capacity() }
            }
            // A player buffers, so when it reads says nothing about its link.
            _ => LinkBudget { frame_bits: f64::INFINITY, capacity: f64::INFINITY },
        };
        let camera = self.camera(&requested, seconds, started);
        output.stream.set_rate(output.rate.next(link, self.is_resting(&requested)))?;
        output.stream.set_client_budget(requested.layers);
        let begun = output.stream.begin_revision(&camera, seconds, output.shape.assets_edition)?;
        let Some(revision) = begun else { return Ok(None) };
        self.ticket.note_submitted();
        self.session.state().shown = Some((camera, output.shape.size));
        let recording_time = started.elapsed();

        output.stream.await_device()?;
        let device_time = self.ticket.note_done(output.frames >= FRAMES_IGNORED.into());
        let done = Instant::now();
        let frame = output.end_frame()?;
        self.host_time = recording_time + done.elapsed();

        self.shared.metrics.count_frame(self.host_time, device_time, &frame.stats);
        if requested.adapt && !self.has_size_at_rest(&requested) && !self.is_size_held {
            // The viewers share the device, but not the host's threads.
            let viewers = neighbours.loads.len() as u32 + 1;
            let (cost, full) = (device_time + self.host_time / viewers, self.full_size(&requested));
            self.scaler.note(full, cost, neighbours.frame_time / viewers);
        }
        let cost = self.host_time + device_time;
        Ok(Some(Rendered { frame, requested, camera, seconds, revision, cost, link }))
    }

    fn camera(&mut self, requested: &RequestedView, seconds: f64, now: Instant) -> Camera {
        let (scene, is_live) =
            (&self.shared.scene, matches!(self.session.kind, SessionKind::Live(_)));
        let along = requested.tour.then(|| match self.tour {
            // The path was laid out for the animation, so it keeps that time.
            _ if scene.is_animated() => seconds,
            Some((along, at)) if is_live => along + (now - at).as_secs_f64(),
            Some((along, _)) => along + 1.0 / self.shared.settings.stream.fps,
            None => 0.0,
        });
        self.tour = along.map(|along| (along, now));
        along.map_or(requested.camera, |along| scene.camera(along % scene.duration()))
    }

    fn deliver(&mut self, output: &mut ViewerStream, rendered: Rendered) -> Result<(), Error> {
        let Rendered {
            frame: Frame { packet, stats, .. },
            requested,
            camera,
            seconds,
            revision,
            cost,
            link,
        } = rendered;
        let (key, qp) = (packet.is_key, packet.qp);
        tracing::trace!(
            viewer = self.session.id,
            ms = cost.as_millis(),
            key,
            qp,
            bytes = packet.data.len(),
            stats.shaded,
            stats.cuts,
            revision,
            "frame"
        );
        let last_revision =
            output.shown.replace((requested, revision)).map(|(_, revision)| revision);
        output.rate.note_frame(qp, key, packet.data.len());
        output.note_frame(key);
        let stream = last_revision.is_none().then(|| StreamInfo {
            codec: packet.codec_string().unwrap_or_default(),
            size: output.shape.size,
            adapter: output.stream.stage().gpu().adapter(),
            encoder: output.stream.encoder().to_owned(),
        });
        if self.session.kind == SessionKind::Broadcast {
            let stream = stream.map(Box::new);
            self.session.deliver(Outgoing::Packet { packet, stream, revision });
            return Ok(());
        }
        self.note_stillness(&requested);
        let video = self.wrap(packet, stream.is_some())?;
        let settled = is_finished(output, &requested);
        let frame = self.session.state().link.next_frame();
        let sent_stats = self.stats.next(&stats, cost, link, settled);
        let layers = stats.layers.filter(|layers| layers.form != Form::Plain);
        let header = FrameHeader {
            frame,
            bytes: layers.is_some().then_some(video.len()),
            key,
            qp,
            input: requested.input,
            revision: Some(revision).filter(|&it| it > 0 && Some(it) != last_revision),
            settled,
            stream,
            camera: (requested.tour || requested.has_collided).then(|| camera.into()),
            seconds: self.shared.scene.is_animated().then(|| (seconds * 1e3).round() / 1e3),
            stats: sent_stats,
            base: layers.as_ref().map(|layers| (layers.work * 100.0).round() / 100.0),
        };
        let updates = layers.map(|layers| layers.updates).unwrap_or_default();
        self.session.deliver(Outgoing::Frame(Box::new(FrameMessage { header, video, updates })));
        Ok(())
    }

    fn wrap(&mut self, packet: Packet, starts_stream: bool) -> Result<Vec<u8>, Error> {
        match self.session.kind {
            SessionKind::Live(VideoFormat::H264) => return Ok(packet.data),
            SessionKind::Live(VideoFormat::Mp4) if starts_stream => self.fragmenter = None,
            // A player takes no second header, and a stream of the same size needs none.
            _ => {}
        }
        let frame_rate = FrameRate::new(self.shared.settings.stream.fps)?;
        Ok(self.fragmenter.get_or_insert_with(|| Fragmenter::new(frame_rate)).wrap(&packet)?)
    }

    fn note_stillness(&mut self, requested: &RequestedView) {
        // The size at rest is chosen from the time that frames in motion take.
        let knows_size = !requested.adapt || self.scaler.has_timed_frames();
        let camera =
            (!requested.tour && !self.shared.scene.is_animated()).then_some(requested.camera);
        self.rest.note_camera(camera, knows_size, Instant::now());
    }
}

fn is_finished(output: &ViewerStream, requested: &RequestedView) -> bool {
    output.rate.is_refined()
        && output.shown.is_some_and(|(shown, _)| shown == *requested)
        && output.stream.is_settled(&requested.camera, 0.0)
}
