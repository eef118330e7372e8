//! The HTTP routes, grouped by the checks that guard them.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Query, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde::Deserialize;

use super::access::Access;
use super::refusal::Refusal;
use super::room::{Condition, Room};
use super::{assets, film, page, websocket};

const POLICIES: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'self'; media-src 'self' blob:; base-uri 'none'; form-action 'none'; \
         frame-ancestors 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
];

#[derive(Clone)]
pub(super) struct Site {
    pub room: Arc<Room>,
    pub access: Arc<Access>,
}

pub(super) fn router(room: Arc<Room>, access: Access) -> Router {
    let site = Site { room, access: Arc::new(access) };
    let with_token = Router::new()
        .route("/stream.mp4", get(film::play))
        .route("/layers", get(assets::download))
        .route("/metrics", get(metrics))
        .route_layer(middleware::from_fn_with_state(site.clone(), require_token));
    // The page holds nothing of the scene. Browsers cannot give a WebSocket headers, so its token
    // comes in the first message.
    let from_own_site = with_token
        .merge(page::routes())
        .route("/ws", get(websocket::upgrade))
        .layer(middleware::from_fn_with_state(site.clone(), require_own_site));
    // Probes come with any Host, and learn nothing of use.
    from_own_site
        .route("/healthz", get(health))
        .route("/readyz", get(readiness))
        .fallback((StatusCode::NOT_FOUND, "no such page\n"))
        .layer(middleware::map_response(add_policies))
        .with_state(site)
}

async fn add_policies(mut response: Response) -> Response {
    for (name, value) in POLICIES {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn require_own_site(
    State(site): State<Site>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    site.access.check_site(request.headers()).map_err(|why| site.room.refuse(why))?;
    Ok(next.run(request).await)
}

async fn require_token(
    State(site): State<Site>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    #[derive(Deserialize)]
    struct TokenQuery {
        token: String,
    }
    let in_query = Query::<TokenQuery>::try_from_uri(request.uri()).ok();
    let in_header = (request.headers().get(header::AUTHORIZATION))
        .and_then(|value| value.to_str().ok()?.split_once(' '))
        .and_then(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer").then_some(token));
    let token = in_header.or(in_query.as_ref().map(|query| query.token.as_str()));
    site.access.check_token(token).map_err(|why| site.room.refuse(why))?;
    Ok(next.run(request).await)
}

async fn health(State(site): State<Site>) -> (StatusCode, &'static str) {
    match site.room.is_engine_alive() {
        true => (StatusCode::OK, "ok\n"),
        false => (StatusCode::SERVICE_UNAVAILABLE, "the render thread hangs\n"),
    }
}

async fn readiness(State(site): State<Site>) -> (StatusCode, &'static str) {
    match site.room.condition() {
        Condition::Ready => (StatusCode::OK, "ready\n"),
        Condition::Recovering => (StatusCode::SERVICE_UNAVAILABLE, "the GPU was lost\n"),
        Condition::Closed => (StatusCode::SERVICE_UNAVAILABLE, "shutting down\n"),
    }
}

async fn metrics(State(Site { room, .. }): State<Site>) -> impl IntoResponse {
    let report = room.metrics.report(room.viewers(), room.settings.max_viewers).to_string();
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], report)
}
