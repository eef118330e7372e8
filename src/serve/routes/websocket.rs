//! The WebSocket transport: carries the protocol between a socket and a session.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::extract::State;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade};
use axum::response::Response;
use glam::DVec2;
use tokio::time::{MissedTickBehavior, timeout};
use tracing::Instrument;

use super::picks;
use super::pings::Pings;
use crate::serve::http::app_state::AppState;
use crate::serve::http::connections::Connection;
use crate::serve::http::view_query::ViewQuery;
use crate::serve::limits::{MAX_MESSAGE_BYTES, MAX_MESSAGES_PER_SECOND};
use crate::serve::state::link::CLIENT_TIMEOUT;
use crate::serve::state::relay::Relay;
use crate::serve::state::server_state::ServerState;
use crate::serve::state::session::{Outgoing, SessionKind};
use crate::serve::state::session_handle::SessionHandle;
use crate::serve::wire::protocol::{
    ClientMessage, FrameHeader, Hello, PickAnswer, ServerMessage, Welcome, to_json,
};
use crate::serve::wire::refusal::Refusal;

const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
const GOODBYE_TIMEOUT: Duration = Duration::from_secs(2);
/// Pages cannot see pings, and must tell a slow frame from a dead link.
const ALIVE_INTERVAL: Duration = Duration::from_secs(5);
/// Up to this size an overlong message is read and refused. Beyond it, reading stops, and the
/// reset that unread data causes may overtake the refusal.
const MAX_READ_BYTES: usize = 16 * MAX_MESSAGE_BYTES;

/// Why a session is over.
enum End {
    Left,
    Refused(Refusal),
}

impl From<Refusal> for End {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

#[expect(clippy::large_enum_variant, reason = "each is handled at once, and none is stored")]
enum Incoming {
    Message(ClientMessage),
    Pong(axum::body::Bytes),
}

pub(crate) async fn upgrade(
    State(app): State<AppState>,
    Extension(connection): Extension<Connection>,
    upgrade: WebSocketUpgrade,
) -> Response {
    let span = tracing::Span::current();
    let serve = async move |socket| {
        let mut client = Client { socket, bucket: TokenBucket::new(), heard: Instant::now() };
        let Err(end) = client.run_session(&app).await;
        if let End::Refused(refusal) = end {
            let _ = timeout(GOODBYE_TIMEOUT, client.close(app.shared.refuse(refusal))).await;
        } else {
            // Reading once more sends the answer to the client's close.
            let _ = timeout(GOODBYE_TIMEOUT, client.socket.recv()).await;
        }
        drop(connection);
    };
    upgrade
        .read_buffer_size(MAX_MESSAGE_BYTES)
        .max_frame_size(MAX_READ_BYTES)
        .max_message_size(MAX_READ_BYTES)
        .on_upgrade(move |socket| serve(socket).instrument(span))
}

/// A token bucket that holds one second of messages.
struct TokenBucket {
    messages: f64,
    counted: Instant,
}

impl TokenBucket {
    const RATE: f64 = MAX_MESSAGES_PER_SECOND as f64;

    fn new() -> Self {
        Self { messages: Self::RATE, counted: Instant::now() }
    }

    fn spend(&mut self, now: Instant) -> Result<(), Refusal> {
        let earned = (now - std::mem::replace(&mut self.counted, now)).as_secs_f64() * Self::RATE;
        self.messages = (self.messages + earned).min(Self::RATE) - 1.0;
        if self.messages < 0.0 { Err(Refusal::Flood) } else { Ok(()) }
    }
}

struct Client {
    socket: WebSocket,
    bucket: TokenBucket,
    heard: Instant,
}

impl Client {
    async fn run_session(&mut self, app: &AppState) -> Result<Infallible, End> {
        let first =
            timeout(HELLO_TIMEOUT, self.receive()).await.map_err(|_| Refusal::Stalled)??;
        let Incoming::Message(ClientMessage::Hello(hello)) = first else {
            return Err(Refusal::Message("the first message must be hello".to_owned()).into());
        };
        app.access.check_token(hello.token.as_deref())?;
        match hello.broadcast {
            true => self.serve_spectator(app, hello).await,
            false => self.serve_viewer(app, hello).await,
        }
    }

    async fn serve_spectator(&mut self, app: &AppState, hello: Hello) -> Result<Infallible, End> {
        let mut relay = Relay::admit(&app.shared, &hello)?;
        self.say(ServerMessage::Welcome(&app.shared.welcome)).await?;
        let mut signs_of_life = tokio::time::interval(ALIVE_INTERVAL);
        signs_of_life.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                incoming = self.receive() => match incoming? {
                    Incoming::Message(ClientMessage::Ack { frame }) => relay.acknowledge(frame)?,
                    Incoming::Message(ClientMessage::View(change)) => {
                        relay.is_paused = change.paused.unwrap_or(relay.is_paused);
                    }
                    Incoming::Message(ClientMessage::Pick { id, .. }) => {
                        let answer = PickAnswer::Refused { error: "a spectator cannot pick".to_owned() };
                        self.say(ServerMessage::Picked { id, answer: &answer }).await?;
                    }
                    Incoming::Message(ClientMessage::Hello(_)) => return Err(second_hello().into()),
                    Incoming::Pong(_) => {}
                },
                frame = relay.next_frame() => self.send(Message::binary(frame?.to_bytes())).await?,
                _ = signs_of_life.tick() => {
                    if self.heard.elapsed() > CLIENT_TIMEOUT {
                        return Err(Refusal::Stalled.into());
                    }
                    self.say(ServerMessage::Alive).await?;
                    self.send(Message::Ping(Default::default())).await?;
                }
            }
        }
    }

    async fn serve_viewer(&mut self, app: &AppState, hello: Hello) -> Result<Infallible, End> {
        let mut handle = self.admit_viewer(app, hello).await?;
        let mut pings = Pings::new(Instant::now());
        let mut signs_of_life = tokio::time::interval(ALIVE_INTERVAL);
        signs_of_life.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            if handle.session().state().link.wants_ping() {
                pings.ping_soon(Instant::now());
            }
            tokio::select! {
                incoming = self.receive() => match incoming? {
                    Incoming::Message(message) => handle_message(&app.shared, &handle, message)?,
                    Incoming::Pong(payload) => {
                        pings.read_pong(&payload, Instant::now()).inspect(|&ping| handle.note_pong(ping));
                    }
                },
                outgoing = handle.receive() => match outgoing {
                    Outgoing::Frame(frame) => {
                        pings.frames += 1;
                        let FrameHeader { frame: number, qp, .. } = frame.header;
                        tracing::debug!(frame = number, qp, bytes = frame.video.len(), "sending");
                        self.send(Message::binary(frame.to_bytes())).await?;
                    }
                    Outgoing::Packet { .. } => {}
                    Outgoing::Notice(message) => self.say(ServerMessage::Notice { message }).await?,
                    Outgoing::Assets(assets) => self.say(ServerMessage::Layers { assets: &assets }).await?,
                    Outgoing::Pick(id, answer) => self.say(ServerMessage::Picked { id, answer: &answer }).await?,
                    Outgoing::Close(refusal) => return Err(refusal.into()),
                },
                _ = signs_of_life.tick() => self.say(ServerMessage::Alive).await?,
                () = tokio::time::sleep_until(pings.due.into()) => {
                    if self.heard.elapsed() > CLIENT_TIMEOUT {
                        return Err(Refusal::Stalled.into());
                    }
                    self.send(Message::Ping(pings.next(Instant::now()).into())).await?;
                }
            }
        }
    }

    async fn admit_viewer(&mut self, app: &AppState, hello: Hello) -> Result<SessionHandle, End> {
        let handle =
            SessionHandle::admit(&app.shared, SessionKind::Live(hello.format), &hello.view)?;
        let layers = app.shared.assets.latest().map(|assets| assets.id.clone());
        handle.session().state().assets = hello.view.assets.or(layers.clone());
        handle.session().wake();
        hello.view.collide.map(|_| app.shared.obstacles.of(&app.shared.slot));
        self.say(ServerMessage::Welcome(&Welcome { layers, ..app.shared.welcome.clone() })).await?;
        Ok(handle)
    }

    async fn receive(&mut self) -> Result<Incoming, End> {
        loop {
            let message = self.socket.recv().await.ok_or(End::Left)?.map_err(read_failure)?;
            self.heard = Instant::now();
            self.bucket.spend(self.heard)?;
            return match message {
                Message::Text(text) => Ok(Incoming::Message(ClientMessage::parse(&text)?)),
                Message::Pong(stamp) => Ok(Incoming::Pong(stamp)),
                Message::Ping(_) => continue,
                Message::Close(_) => Err(End::Left),
                Message::Binary(_) => Err(Refusal::Message("expected text".to_owned()).into()),
            };
        }
    }

    async fn send(&mut self, message: Message) -> Result<(), End> {
        let sent = timeout(CLIENT_TIMEOUT, self.socket.send(message)).await;
        sent.map_err(|_| Refusal::Stalled)?.map_err(|_| End::Left)
    }

    async fn say(&mut self, message: ServerMessage<'_>) -> Result<(), End> {
        self.send(Message::text(to_json(&message))).await
    }

    async fn close(&mut self, refusal: Refusal) -> Result<(), End> {
        self.say((&refusal).into()).await?;
        let close = CloseFrame { code: refusal.close_code(), reason: refusal.code().into() };
        self.send(Message::Close(Some(close))).await?;
        // Closing a socket with unread data resets it, which would destroy the goodbye.
        while let Some(Ok(_)) = self.socket.recv().await {}
        Ok(())
    }
}

/// The answer comes through the session, so that frames and acknowledgements go on meanwhile.
fn start_pick(shared: &Arc<ServerState>, handle: &SessionHandle, id: u32, at: DVec2) {
    let (shared, session) = (Arc::clone(shared), Arc::clone(handle.session()));
    let (camera, size) = {
        let state = session.state();
        state.shown.unwrap_or((state.requested.camera, state.requested.size))
    };
    tokio::spawn(async move {
        let view = ViewQuery { camera, size, seconds: shared.scheduler.seconds() };
        let answer = match picks::pick(&shared, view, at).await {
            Ok(picked) => PickAnswer::Found(picked.into()),
            Err(why) => PickAnswer::Refused { error: why.to_string() },
        };
        session.deliver(Outgoing::Pick(id, Box::new(answer)));
    });
}

fn handle_message(
    shared: &Arc<ServerState>,
    handle: &SessionHandle,
    message: ClientMessage,
) -> Result<(), Refusal> {
    match message {
        ClientMessage::View(change) => handle.change_view(&change),
        ClientMessage::Ack { frame } => handle.acknowledge(frame)?,
        ClientMessage::Pick { id, x, y } => start_pick(shared, handle, id, DVec2::new(x, y)),
        ClientMessage::Hello(_) => return Err(second_hello()),
    }
    Ok(())
}

fn second_hello() -> Refusal {
    Refusal::Message("hello came twice".to_owned())
}

fn read_failure(error: axum::Error) -> End {
    use tungstenite::error::{Error, ProtocolError};
    match error.into_inner().downcast_ref() {
        Some(Error::Capacity(_)) => Refusal::TooLarge.into(),
        Some(Error::Protocol(ProtocolError::ResetWithoutClosingHandshake)) => End::Left,
        Some(error @ (Error::Protocol(_) | Error::Utf8(_))) => {
            Refusal::Message(error.to_string()).into()
        }
        _ => End::Left,
    }
}
