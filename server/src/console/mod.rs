//! The console's page. Its files are in the binary, and hold nothing of the rig, so they need no token.

use std::net::SocketAddr;

use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::get;

/// The page runs only its own files, talks only to the daemon, and lets no script turn text into
/// markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        [$((concat!("/console/", $name), include_str!($name))),*]
    };
}

const FILES: &[(&str, &str)] = &files![
    "bus.css",
    "bus.js",
    "clock.js",
    "common/api.js",
    "common/dom.js",
    "common/format.js",
    "common/session.js",
    "common/travel.js",
    "common/widgets.js",
    "drive.css",
    "drive.js",
    "drive/axis.js",
    "drive/faults.js",
    "drive/manual.js",
    "drive/parameters.js",
    "drive/terminals.js",
    "drive/words.js",
    "icon.svg",
    "machine.css",
    "machine.js",
    "machine/axes.js",
    "machine/block.js",
    "machine/carrier.js",
    "machine/conveyor.js",
    "machine/ends.js",
    "machine/io.js",
    "machine/layout.js",
    "machine/picture.js",
    "machine/rail.js",
    "machine/text.js",
    "main.js",
    "overview.css",
    "overview.js",
    "page.css",
    "program.css",
    "program.js",
    "program/draft.js",
    "program/highlight.js",
    "program/source.js",
    "program/variables.js",
    "scope.css",
    "scope.js",
    "scope/capture.js",
    "scope/paint.js",
    "scope/plot.js",
    "scope/signals.js",
];

fn media_type(path: &str) -> &'static str {
    match path.rsplit_once('.') {
        Some((_, "js")) => "text/javascript; charset=utf-8",
        Some((_, "css")) => "text/css; charset=utf-8",
        Some((_, "svg")) => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    }
}

/// Browsers refuse the address that stands for all of a machine's.
pub(crate) fn url(listening: SocketAddr) -> String {
    if listening.ip().is_unspecified() {
        format!("http://localhost:{}/", listening.port())
    } else {
        format!("http://{listening}/")
    }
}

pub(crate) fn routes() -> Router {
    let all = [("/", include_str!("index.html"))].into_iter().chain(FILES.iter().copied());
    all.fold(Router::new(), |router, (path, text)| {
        let headers = [
            (CONTENT_TYPE, media_type(path)),
            (CONTENT_SECURITY_POLICY, POLICY),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (REFERRER_POLICY, "same-origin"),
            (CACHE_CONTROL, "no-cache"),
        ];
        router.route(path, get(move || async move { (headers, text) }))
    })
}
