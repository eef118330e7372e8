//! Who may use the server: the token, and the checks on Host and Origin.

use std::net::{IpAddr, SocketAddr};

use axum::http::uri::Authority;
use axum::http::{HeaderMap, header};
use base64::Engine as _;
use subtle::ConstantTimeEq;

use super::ServeError;
use super::refusal::Refusal;

pub(crate) struct Access {
    token: Option<String>,
    /// The names that the server answers to, besides `localhost` and plain addresses.
    hosts: Vec<String>,
    /// Where a browser finds the server.
    authority: String,
}

/// Tokens need no escaping in a link or a header.
pub(crate) fn parse_token(text: &str) -> Result<String, &'static str> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte));
    (is_plain && (8..=256).contains(&text.len()))
        .then(|| text.to_owned())
        .ok_or("expected 8 to 256 letters, digits or characters of -_.~")
}

pub(crate) fn parse_host(text: &str) -> Result<String, &'static str> {
    name_in(text)
        .filter(|name| name.len() == text.len())
        .ok_or("expected a host name without scheme or port, such as render.example.com")
}

/// The host name of `name:port`, in lower case.
fn name_in(authority: &str) -> Option<String> {
    let authority: Authority = authority.parse().ok().filter(|_| !authority.contains('@'))?;
    Some(authority.host().to_ascii_lowercase())
}

fn machine_name() -> Option<String> {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname")
        .or_else(|_| std::env::var("COMPUTERNAME"));
    parse_host(name.ok()?.trim()).ok()
}

fn generate_token() -> Result<String, ServeError> {
    let mut secret = [0; 18];
    getrandom::fill(&mut secret).map_err(ServeError::Token)?;
    Ok(base64::engine::general_purpose::URL_SAFE_NO_PAD.encode(secret))
}

impl Access {
    /// A server that others can reach, directly or through a proxy, always has a token.
    pub fn new(
        address: SocketAddr,
        token: Option<String>,
        mut hosts: Vec<String>,
    ) -> Result<Self, ServeError> {
        let is_loopback = address.ip().to_canonical().is_loopback();
        let token = match token {
            None if !is_loopback || !hosts.is_empty() => Some(generate_token()?),
            token => token,
        };
        if !is_loopback {
            hosts.extend(machine_name());
        }
        let authority = match address.ip().is_unspecified() {
            true => format!("{}:{}", hosts.first().map_or("localhost", |it| it), address.port()),
            false => address.to_string(),
        };
        Ok(Self { token, hosts, authority })
    }

    /// The token goes in the fragment, which browsers send to no server and so to no log.
    pub fn link(&self, with_token: bool) -> String {
        match self.token.as_ref().filter(|_| with_token) {
            Some(token) => format!("http://{}/#token={token}", self.authority),
            None => format!("http://{}/", self.authority),
        }
    }

    pub(super) fn check_token(&self, given: Option<&str>) -> Result<(), Refusal> {
        let matches = |token: &String| {
            given.is_some_and(|given| given.as_bytes().ct_eq(token.as_bytes()).into())
        };
        self.token.as_ref().is_none_or(matches).then_some(()).ok_or(Refusal::Token)
    }

    /// Keeps out other sites' pages, also those that point a name of their own at this machine.
    pub(super) fn check_site(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = text(header::HOST.as_str()).unwrap_or_default();
        let name = name_in(host).ok_or(Refusal::Message("the Host header names no host".into()))?;
        let is_address = name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        if !(is_address || name == "localhost" || self.hosts.contains(&name)) {
            return Err(Refusal::Host(name));
        }
        match text(header::ORIGIN.as_str()) {
            Some(origin) => {
                let authority = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
                let is_own = authority.is_some_and(|it| it.eq_ignore_ascii_case(host));
                is_own.then_some(()).ok_or_else(|| Refusal::Origin(origin.to_owned()))
            }
            // A <video> on another site's page sends no Origin.
            None if matches!(text("sec-fetch-site"), Some("cross-site" | "same-site"))
                && text("sec-fetch-dest") != Some("document") =>
            {
                Err(Refusal::Origin("another site".to_owned()))
            }
            None => Ok(()),
        }
    }
}
