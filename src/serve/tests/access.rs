use std::collections::BTreeSet;

use axum::http::{HeaderMap, HeaderValue};

use crate::serve::http::access::{Access, Requester, parse_origin};
use crate::serve::wire::refusal::Refusal;

fn access(address: &str) -> Access {
    Access::new(address.parse().unwrap(), None, Vec::new()).unwrap()
}

fn headers(host: &str, origin: Option<&str>) -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers.insert("host", HeaderValue::from_str(host).unwrap());
    if let Some(origin) = origin {
        headers.insert("origin", HeaderValue::from_str(origin).unwrap());
    }
    headers
}

#[test]
fn only_loopback_goes_without_a_token() {
    for address in ["127.0.0.1:80", "[::1]:80"] {
        assert_eq!(access(address).check_token(None), Ok(()));
        assert_eq!(access(address).link(true), format!("http://{address}/"));
    }
    for address in ["0.0.0.0:80", "[::]:80", "192.0.2.1:80"] {
        let (server, other) = (access(address), access(address));
        let link = server.link(true);
        let token = link.split_once("#token=").map(|(_, token)| token);
        assert_eq!(server.check_token(token), Ok(()));
        assert_eq!(server.check_token(None), Err(Refusal::Token));
        assert_eq!(other.check_token(token), Err(Refusal::Token));
    }
}

#[test]
fn the_link_has_the_first_allowed_host() {
    for address in ["127.0.0.1:81", "0.0.0.0:81", "192.0.2.1:81"] {
        let hosts = vec!["render.test".to_owned(), "other.test".to_owned()];
        let server = Access::new(address.parse().unwrap(), None, hosts).unwrap();
        assert_eq!(server.link(false), "http://render.test:81/");
    }
}

#[test]
fn a_tunnel_may_change_the_port_but_no_other_name_gets_in() {
    let check =
        |host, origin| access("127.0.0.1:8080").check_site(&headers(host, origin)).map(drop);
    assert_eq!(check("localhost:9000", Some("http://localhost:9000")), Ok(()));
    assert_eq!(check("[::1]:8080", Some("https://[::1]:8080")), Ok(()));
    for host in ["localhost.other.test", "127.0.0.1.other.test", "other.test@localhost", ""] {
        assert!(check(host, None).is_err(), "{host}");
    }
    assert!(check("localhost:9000", Some("http://localhost:9001")).is_err());
}

#[test]
fn an_origin_is_one_site_as_browsers_name_it() {
    assert_eq!(parse_origin("HTTPS://Shop.test:443/").as_deref(), Ok("https://shop.test"));
    assert_eq!(parse_origin("http://[::1]:8000").as_deref(), Ok("http://[::1]:8000"));
    for wrong in
        ["*", "null", "shop.test", "https://*.test", "https://a.test/b", "http://a;b", "http://a:x"]
    {
        assert!(parse_origin(wrong).is_err(), "{wrong}");
    }
    let server = access("127.0.0.1:80").with_origins(vec!["https://shop.test".to_owned()]);
    let check = |origin| server.check_site(&headers("localhost", Some(origin)));
    assert_eq!(check("https://shop.test"), Ok(Requester::Other("https://shop.test".to_owned())));
    for other in ["http://shop.test", "https://shop.test:8", "https://shop.test.other.test"] {
        assert!(check(other).is_err(), "{other}");
    }
}

#[test]
fn a_server_without_a_viewers_token_still_has_a_control_token() {
    assert_eq!(access("127.0.0.1:80").check_control(Some("anything")), Err(Refusal::NoControl));
    let server = access("127.0.0.1:80").with_control(None).unwrap();
    assert_eq!(server.check_control(None), Err(Refusal::ControlToken));
    assert_eq!(server.check_control(server.control_token()), Ok(()));
}

/// Each part of an origin is right, or off in a way that a loose comparison would miss.
#[test]
fn no_foreign_origin_passes() {
    let allowed = ["https://shop.test", "http://127.0.0.1:8000"];
    let server = access("127.0.0.1:8080").with_origins(allowed.map(str::to_owned).into());
    let parts: [&[&str]; 5] = [
        &["http://", "https://", "ws://", "", "http://other.test/http://"],
        &["", "other.", "other", "other.test@"],
        &["localhost", "127.0.0.1", "[::1]", "shop.test", "null", ""],
        &["", ":8080", ":8000", ":808", ":80800", ":443"],
        &["", ".other.test", "@other.test", "/", ", https://shop.test"],
    ];
    let origins = parts.iter().fold(vec![String::new()], |starts, choices| {
        starts
            .iter()
            .flat_map(|start| choices.iter().map(move |it| format!("{start}{it}")))
            .collect()
    });
    for host in ["localhost:8080", "127.0.0.1:8080", "[::1]:8080", "localhost"] {
        let passes = |origin: &&String| server.check_site(&headers(host, Some(origin))).is_ok();
        let own = ["http", "https"].map(|scheme| format!("{scheme}://{host}"));
        let expected: BTreeSet<_> = own.iter().map(String::as_str).chain(allowed).collect();
        assert_eq!(
            origins.iter().filter(passes).map(String::as_str).collect::<BTreeSet<_>>(),
            expected
        );
    }
}
