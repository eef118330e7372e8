//! Who may use the server: the tokens, and the checks on Host and Origin.

use std::net::{IpAddr, SocketAddr};

use axum::http::uri::Authority;
use axum::http::{HeaderMap, header};
use base64::Engine as _;
use subtle::ConstantTimeEq;

use crate::serve::ServeError;
use crate::serve::wire::refusal::Refusal;

pub(crate) struct Access {
    token: Option<String>,
    /// Without it, nobody may change the scene.
    control_token: Option<String>,
    /// The other sites whose pages may use the server.
    origins: Vec<String>,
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

/// Gives it as browsers send it: in lower case, and without a default port.
pub(crate) fn parse_origin(text: &str) -> Result<String, &'static str> {
    let parse = || {
        let text = text.strip_suffix('/').unwrap_or(text).to_ascii_lowercase();
        let (scheme, authority) = text.split_once("://")?;
        let default_port = [("http", 80), ("https", 443)].iter().find(|it| it.0 == scheme)?.1;
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:[]".contains(&byte);
        let host =
            name_in(authority).filter(|it| !it.is_empty() && authority.bytes().all(is_plain))?;
        let port: u16 = match &authority[host.len()..] {
            "" => default_port,
            port => port.strip_prefix(':')?.parse().ok()?,
        };
        let port = if port == default_port { String::new() } else { format!(":{port}") };
        Some(format!("{scheme}://{host}{port}"))
    };
    parse()
        .ok_or("expected one site, without a path or a wildcard, such as https://shop.example.com")
}

/// Whose page a request comes from.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Requester {
    /// Ours, or no page at all.
    Own,
    /// One of the allowed origins.
    Other(String),
}

fn is_same(token: &str, given: Option<&str>) -> bool {
    given.is_some_and(|given| given.as_bytes().ct_eq(token.as_bytes()).into())
}

/// The host name of `name:port`, in lower case.
fn name_in(authority: &str) -> Option<String> {
    let authority: Authority = authority.parse().ok().filter(|_| !authority.contains('@'))?;
    Some(authority.host().to_ascii_lowercase())
}

/// The scheme and the port of an origin on this machine, whatever it is called.
fn loopback_site(origin: &str) -> Option<(&str, &str)> {
    let (scheme, authority) = origin.split_once("://")?;
    let port =
        ["localhost", "127.0.0.1", "[::1]"].iter().find_map(|it| authority.strip_prefix(it))?;
    (port.is_empty() || port.starts_with(':')).then_some((scheme, port))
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
        let given = hosts.first().cloned();
        if !is_loopback {
            hosts.extend(machine_name());
        }
        let own = || hosts.first().map_or("localhost", |it| it).to_owned();
        let name = given.or_else(|| address.ip().is_unspecified().then(own));
        let authority = name.map_or(address.to_string(), |it| format!("{it}:{}", address.port()));
        Ok(Self { token, control_token: None, origins: Vec::new(), hosts, authority })
    }

    /// Lets whoever has `token`, or else a generated one, change the scene.
    pub fn with_control(self, token: Option<String>) -> Result<Self, ServeError> {
        let control_token = Some(token.map_or_else(generate_token, Ok)?);
        if control_token == self.token {
            return Err(ServeError::SameTokens);
        }
        Ok(Self { control_token, ..self })
    }

    pub fn with_origins(self, origins: Vec<String>) -> Self {
        Self { origins, ..self }
    }

    pub fn control_token(&self) -> Option<&str> {
        self.control_token.as_deref()
    }

    /// The sources of a `frame-ancestors` policy.
    pub(crate) fn frame_ancestors(&self) -> String {
        if self.origins.is_empty() { "'none'".to_owned() } else { self.origins.join(" ") }
    }

    /// The token goes in the fragment, which browsers send to no server and so to no log.
    pub fn link(&self, with_token: bool) -> String {
        self.link_to(&format!("http://{}", self.authority), with_token)
    }

    /// The same for another way in, such as a proxy's.
    pub fn link_to(&self, origin: &str, with_token: bool) -> String {
        match self.token.as_ref().filter(|_| with_token) {
            Some(token) => format!("{origin}/#token={token}"),
            None => format!("{origin}/"),
        }
    }

    /// Either token will do.
    pub(crate) fn check_token(&self, given: Option<&str>) -> Result<(), Refusal> {
        let is_viewer = self.token.as_ref().is_none_or(|token| is_same(token, given));
        (is_viewer || self.check_control(given).is_ok()).then_some(()).ok_or(Refusal::Token)
    }

    pub(crate) fn check_control(&self, given: Option<&str>) -> Result<(), Refusal> {
        match &self.control_token {
            None => Err(Refusal::NoControl),
            Some(token) if is_same(token, given) => Ok(()),
            Some(_) if self.token.as_ref().is_some_and(|it| is_same(it, given)) => {
                Err(Refusal::ViewersToken)
            }
            Some(_) => Err(Refusal::ControlToken),
        }
    }

    fn refusal_of(&self, origin: &str) -> Refusal {
        let site = loopback_site(origin);
        match self.origins.iter().find(|it| site.is_some() && loopback_site(it) == site) {
            Some(it) => Refusal::LoopbackAlias { origin: origin.to_owned(), allowed: it.clone() },
            None => Refusal::Origin(origin.to_owned()),
        }
    }

    /// Keeps out other sites' pages, also those that point a name of their own at this machine.
    pub(crate) fn check_site(&self, headers: &HeaderMap) -> Result<Requester, Refusal> {
        let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = text(header::HOST.as_str()).unwrap_or_default();
        let name = name_in(host).ok_or(Refusal::Message("the Host header names no host".into()))?;
        let is_address = name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        if !(is_address || name == "localhost" || self.hosts.contains(&name)) {
            return Err(Refusal::Host(name));
        }
        let is_of_other_site = matches!(text("sec-fetch-site"), Some("cross-site" | "same-site"));
        match (text(header::ORIGIN.as_str()), text("sec-fetch-dest")) {
            (Some(origin), _) if self.origins.iter().any(|it| it == origin) => {
                Ok(Requester::Other(origin.to_owned()))
            }
            (Some(origin), _) => {
                let authority = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
                let is_own = authority.is_some_and(|it| it.eq_ignore_ascii_case(host));
                is_own.then_some(Requester::Own).ok_or_else(|| self.refusal_of(origin))
            }
            (None, Some("document")) => Ok(Requester::Own),
            // The browser holds a frame to `frame-ancestors`.
            (None, Some("iframe")) if !self.origins.is_empty() => Ok(Requester::Own),
            // A <video> or <img> on another site's page sends no Origin.
            (None, _) if is_of_other_site => {
                let referrer = text(header::REFERER.as_str()).unwrap_or_default();
                let is_its = |it: &&String| {
                    referrer.strip_prefix(*it).is_some_and(|path| path.starts_with('/'))
                };
                let origin = self.origins.iter().find(is_its).cloned();
                origin.map(Requester::Other).ok_or(Refusal::Origin("another site".to_owned()))
            }
            (None, _) => Ok(Requester::Own),
        }
    }
}
