//! The web page, embedded in the program. Nothing is ever served from disk.

use axum::Router;
use axum::http::header;
use axum::routing::get;

use super::routes::Site;

/// Pairs each file's name with its text.
macro_rules! embed {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("page/", $name)))),*] };
}

const FILES: &[(&str, &str)] = embed![
    "index.html",
    "icon.svg",
    "style.css",
    "camera.js",
    "colour.js",
    "connection.js",
    "controls.js",
    "dom.js",
    "layers/assets.js",
    "layers/budget.js",
    "layers/chunks.js",
    "layers/client.js",
    "layers/kernels.js",
    "layers/planes.js",
    "layers/replica.js",
    "layers/shadows.js",
    "layers/view.js",
    "main.js",
    "media-source-player.js",
    "panel.js",
    "protocol.js",
    "status.js",
    "toolbar.js",
    "vector.js",
    "webcodecs-player.js",
];

pub(super) fn routes() -> Router<Site> {
    FILES.iter().fold(Router::new(), |router, &(name, text)| {
        let content_type = match name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/plain; charset=utf-8",
        };
        let path = if name == "index.html" { "/".to_owned() } else { format!("/page/{name}") };
        router.route(&path, get(([(header::CONTENT_TYPE, content_type)], text)))
    })
}
