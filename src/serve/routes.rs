//! The HTTP routes, grouped by the checks that guard them.

pub(super) mod assets;
mod broadcast;
mod control;
mod film;
mod picks;
pub(super) mod pings;
mod stills;
mod websocket;

use std::sync::Arc;

use axum::extract::{Query, Request, State};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use serde::Deserialize;

use super::http::access::{Access, Requester};
use super::http::app_state::AppState;
use super::http::connections::Connection;
use super::http::still_queue::StillQueue;
use super::page;
use super::state::server_state::{Readiness, ServerState};
use super::wire::refusal::Refusal;

const CONTENT_POLICY: &str =
    "default-src 'self'; media-src 'self' blob:; base-uri 'none'; form-action 'none'";
const POLICIES: [(&str, &str); 4] = [
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
];
/// What a browser asks before it sends a token or a patch from another site's page.
const PREFLIGHT: [(&str, &str); 3] = [
    ("access-control-allow-methods", "GET, PATCH"),
    ("access-control-allow-headers", "authorization, content-type"),
    ("access-control-max-age", "600"),
];

pub(super) fn router(shared: Arc<ServerState>, access: Access, stills: StillQueue) -> Router {
    let app = AppState { shared, access: Arc::new(access), stills: Arc::new(stills) };
    let with_control_token = Router::new()
        .route("/scene", get(control::describe).patch(control::patch))
        .route("/scene/ws", get(control::upgrade))
        .route_layer(middleware::from_fn_with_state(app.clone(), require_control_token));
    let with_token = Router::new()
        .route("/stream.mp4", get(film::play))
        .route("/broadcast.mp4", get(broadcast::watch))
        .route("/still.png", get(stills::answer))
        .route("/pick", get(picks::answer))
        .route("/layers", get(assets::download))
        .route("/metrics", get(metrics))
        .route_layer(middleware::from_fn_with_state(app.clone(), require_token));
    // The page holds nothing of the scene. Browsers cannot give a WebSocket headers, so its token
    // comes in the first message.
    let from_allowed_site = with_token
        .merge(with_control_token)
        .merge(page::routes())
        .route("/ws", get(websocket::upgrade))
        .layer(middleware::from_fn_with_state(app.clone(), answer_before_exit))
        .layer(middleware::from_fn_with_state(app.clone(), require_allowed_site));
    // Probes come with any Host, and learn nothing of use.
    from_allowed_site
        .route("/healthz", get(health))
        .route("/readyz", get(ready))
        .fallback((StatusCode::NOT_FOUND, "no such page\n"))
        .layer(middleware::map_response_with_state(app.clone(), add_policies))
        .with_state(app)
}

async fn add_policies(State(app): State<AppState>, mut response: Response) -> Response {
    let headers = response.headers_mut();
    let policy = format!("{CONTENT_POLICY}; frame-ancestors {}", app.access.frame_ancestors());
    let policy = HeaderValue::from_str(&policy).expect("origins hold only plain characters");
    headers.insert(header::CONTENT_SECURITY_POLICY, policy);
    for (name, value) in POLICIES {
        headers.entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// A patch or a still may take longer than a stopping server has.
async fn answer_before_exit(
    State(app): State<AppState>,
    Extension(connection): Extension<Connection>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    tokio::select! {
        response = next.run(request) => Ok(response),
        () = connection.out_of_time() => Err(app.shared.refuse(Refusal::Draining)),
    }
}

async fn require_allowed_site(
    State(app): State<AppState>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let (origin, response) = match app.access.check_site(request.headers()) {
        Ok(Requester::Own) => return Ok(next.run(request).await),
        Ok(Requester::Other(origin)) if request.method() == Method::OPTIONS => {
            (origin, (StatusCode::NO_CONTENT, PREFLIGHT).into_response())
        }
        Ok(Requester::Other(origin)) => (origin, next.run(request).await),
        // Such a page gets the element and may read its refusals, so that it can say what is wrong.
        Err(ref why @ Refusal::LoopbackAlias { ref origin, .. }) => match request.uri().path() {
            page::ELEMENT_PATH => (origin.clone(), next.run(request).await),
            _ => (origin.clone(), app.shared.refuse(why.clone()).into_response()),
        },
        Err(why) => return Err(app.shared.refuse(why)),
    };
    let headers = [
        ("access-control-allow-origin", origin.as_str()),
        ("access-control-expose-headers", "retry-after"),
        ("cross-origin-resource-policy", "cross-origin"),
        ("vary", "origin"),
    ];
    Ok((headers, response).into_response())
}

fn token_in(request: &Request) -> Option<String> {
    #[derive(Deserialize)]
    struct TokenQuery {
        token: String,
    }
    let in_header = (request.headers().get(header::AUTHORIZATION))
        .and_then(|value| value.to_str().ok()?.split_once(' '))
        .and_then(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer").then_some(token));
    let in_query = || Some(Query::<TokenQuery>::try_from_uri(request.uri()).ok()?.0.token);
    in_header.map(str::to_owned).or_else(in_query)
}

async fn require_token(
    State(app): State<AppState>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    app.access.check_token(token_in(&request).as_deref()).map_err(|why| app.shared.refuse(why))?;
    Ok(next.run(request).await)
}

async fn require_control_token(
    State(app): State<AppState>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    app.access
        .check_control(token_in(&request).as_deref())
        .map_err(|why| app.shared.refuse(why))?;
    Ok(next.run(request).await)
}

async fn health(State(app): State<AppState>) -> (StatusCode, &'static str) {
    match app.shared.is_engine_alive() {
        true => (StatusCode::OK, "ok\n"),
        false => (StatusCode::SERVICE_UNAVAILABLE, "a frame hangs in the driver\n"),
    }
}

async fn ready(State(app): State<AppState>) -> (StatusCode, &'static str) {
    match app.shared.readiness() {
        Readiness::Ready => (StatusCode::OK, "ready\n"),
        Readiness::Recovering => (StatusCode::SERVICE_UNAVAILABLE, "the GPU was lost\n"),
        Readiness::Closed => (StatusCode::SERVICE_UNAVAILABLE, "shutting down\n"),
    }
}

async fn metrics(State(AppState { shared, .. }): State<AppState>) -> impl IntoResponse {
    let counts = [shared.viewers(), shared.settings.max_viewers, shared.broadcast.spectators()];
    let report = shared.metrics.report(counts).to_string();
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], report)
}
