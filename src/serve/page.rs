//! The web page and the `<lightwire-view>` element, embedded in the program. Nothing is ever served
//! from disk.

use axum::Router;
use axum::body::Bytes;
use axum::http::header;
use axum::routing::get;

use super::http::app_state::AppState;

/// Pairs each file's name with its text.
macro_rules! embed {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("page/", $name)))),*] };
}

pub(super) const ELEMENT_PATH: &str = "/lightwire-view.js";
/// The element's modules, each after those that it imports.
const ELEMENT: &[(&str, &str)] = embed![
    "vector.js",
    "camera.js",
    "colour.js",
    "protocol.js",
    "connection.js",
    "controls.js",
    "layers/assets.js",
    "layers/budget.js",
    "layers/chunks.js",
    "layers/kernels.js",
    "layers/planes.js",
    "layers/shadows.js",
    "layers/replica.js",
    "layers/view.js",
    "layers/client.js",
    "media-source-player.js",
    "webcodecs-player.js",
    "decoders.js",
    "meter.js",
    "still.js",
    "element.js",
];
const PAGE: &[(&str, &str)] = embed![
    "icon.svg",
    "style.css",
    "address.js",
    "broadcast.js",
    "dom.js",
    "main.js",
    "panel.js",
    "share.js",
    "status.js",
    "token.js",
    "toolbar.js"
];
pub(super) const BROADCAST: &str = include_str!("page/broadcast.html");
const AT_THE_ROOT: [(&str, &str); 4] = [
    ("/broadcast", BROADCAST),
    ("/", include_str!("page/index.html")),
    ("/lightwire-view.d.ts", include_str!("lightwire-view.d.ts")),
    ("/openapi.json", include_str!("openapi.json")),
];

/// Joins the element's modules into one, which a site can also copy. Each keeps a scope of its own.
/// This relies on their form: one line for each import, and `export` only before a declaration.
fn element_module() -> String {
    let mut joined = String::new();
    for (name, text) in ELEMENT {
        let (mut body, mut exports) = (String::new(), Vec::new());
        for line in text.lines().filter(|line| !line.starts_with("import ")) {
            let declaration = line.strip_prefix("export ");
            let words = declaration.into_iter().flat_map(|it| it.split([' ', '(']));
            exports.extend(words.filter(|&word| word != "async").nth(1));
            body += &format!("{}\n", declaration.unwrap_or(line));
        }
        let exports = exports.join(", ");
        joined += &format!(
            "// {name}\nconst {{ {exports} }} = (() => {{\n{body}return {{ {exports} }};\n}})();\n\n"
        );
    }
    joined + "export { LightwireView };\n"
}

pub(super) fn routes() -> Router<AppState> {
    let sources = ELEMENT.iter().chain(PAGE).map(|(name, text)| (format!("/page/{name}"), *text));
    let files = sources.chain(AT_THE_ROOT.map(|(path, text)| (path.to_owned(), text)));
    let files = files.map(|(path, text)| (path, Bytes::from(text)));
    let module = (ELEMENT_PATH.to_owned(), element_module().into());
    files.chain([module]).fold(Router::new(), |router, (path, bytes)| {
        let content_type = match path.rsplit('.').next() {
            Some("/" | "/broadcast") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("json") => "application/json",
            Some("svg") => "image/svg+xml",
            _ => "text/plain; charset=utf-8",
        };
        router.route(&path, get(([(header::CONTENT_TYPE, content_type)], bytes)))
    })
}
