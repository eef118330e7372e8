//! Every reason for turning a client away, in the forms that HTTP and the WebSocket need.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::printable::printable;
use crate::serve::limits::{MAX_MESSAGE_BYTES, MAX_MESSAGES_PER_SECOND, MAX_PATCH_BYTES, VERSION};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("this server needs a token, and the one given is missing or wrong")]
    Token,
    #[error("this needs the control token, and the one given is missing or wrong")]
    ControlToken,
    #[error("this needs the control token; a viewer's token cannot change the scene")]
    ViewersToken,
    #[error("this server runs without --control")]
    NoControl,
    #[error("this server runs without --broadcast")]
    NoBroadcast,
    #[error("this server does not answer to the name `{0}`; start it with --allow-host {0}")]
    Host(String),
    #[error("pages from {0} may not use this server; --allow-origin names the sites that may")]
    Origin(String),
    #[error(
        "pages from {origin} may not use this server, which allows {allowed}. Browsers take those for \
         two sites: open the page there, or add --allow-origin {origin}"
    )]
    LoopbackAlias { origin: String, allowed: String },
    #[error("this server speaks version {VERSION} of the protocol, not {0}; reload the page")]
    Version(u32),
    #[error("bad message: {}", printable(.0))]
    Message(String),
    #[error("a message may hold at most {MAX_MESSAGE_BYTES} bytes")]
    TooLarge,
    #[error("a patch may hold at most {MAX_PATCH_BYTES} bytes")]
    LargePatch,
    /// A well-formed patch with a wrong name or value.
    #[error("{}", printable(.0))]
    Value(String),
    #[error("{0}; try again later")]
    Busy(String),
    #[error("a client may send at most {MAX_MESSAGES_PER_SECOND} messages a second")]
    Flood,
    #[error("the client stopped answering")]
    Stalled,
    #[error("this server is full: its limit of {0} is {1}")]
    Full(&'static str, usize),
    #[error("this server is shutting down")]
    Draining,
    #[error("rendering failed: {}", printable(.0))]
    Failed(String),
}

impl Refusal {
    /// Its name in the protocol, the logs and the metrics.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Token | Self::ControlToken | Self::ViewersToken => "token",
            Self::NoControl => "no_control",
            Self::NoBroadcast => "no_broadcast",
            Self::Host(_) => "host",
            Self::Origin(_) | Self::LoopbackAlias { .. } => "origin",
            Self::Version(_) => "version",
            Self::Message(_) => "message",
            Self::TooLarge | Self::LargePatch => "too_large",
            Self::Value(_) => "value",
            Self::Busy(_) => "busy",
            Self::Flood => "flood",
            Self::Stalled => "stalled",
            Self::Full(..) => "full",
            Self::Draining => "draining",
            Self::Failed(_) => "failed",
        }
    }

    /// Whether the same request may succeed later, or on another server.
    pub fn is_temporary(&self) -> bool {
        matches!(self, Self::Stalled | Self::Full(..) | Self::Draining | Self::Failed(_))
    }

    pub fn close_code(&self) -> u16 {
        use axum::extract::ws::close_code;
        match self {
            Self::TooLarge => close_code::SIZE,
            Self::Full(..) => close_code::AGAIN,
            Self::Draining => close_code::RESTART,
            Self::Failed(_) => close_code::ERROR,
            _ => close_code::POLICY,
        }
    }
}

impl From<crate::Error> for Refusal {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Invalid(problem) => Self::Value(problem),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let text = format!("{self}\n");
        match self {
            Self::Token | Self::ControlToken => {
                (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Bearer")], text)
                    .into_response()
            }
            Self::Host(_) | Self::Origin(_) | Self::LoopbackAlias { .. } | Self::ViewersToken => {
                (StatusCode::FORBIDDEN, text).into_response()
            }
            Self::NoControl | Self::NoBroadcast => (StatusCode::NOT_FOUND, text).into_response(),
            Self::LargePatch => (StatusCode::PAYLOAD_TOO_LARGE, text).into_response(),
            Self::Value(_) => (StatusCode::UNPROCESSABLE_ENTITY, text).into_response(),
            Self::Busy(_) => {
                (StatusCode::TOO_MANY_REQUESTS, [(header::RETRY_AFTER, "1")], text).into_response()
            }
            _ if self.is_temporary() => {
                (StatusCode::SERVICE_UNAVAILABLE, [(header::RETRY_AFTER, "5")], text)
                    .into_response()
            }
            _ => (StatusCode::BAD_REQUEST, text).into_response(),
        }
    }
}
