use axum::http::{HeaderMap, HeaderValue};
use proptest::prelude::*;

use crate::serve::access::Access;
use crate::serve::refusal::Refusal;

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
fn a_tunnel_may_change_the_port_but_no_other_name_gets_in() {
    let check = |host, origin| access("127.0.0.1:8080").check_site(&headers(host, origin));
    assert_eq!(check("localhost:9000", Some("http://localhost:9000")), Ok(()));
    assert_eq!(check("[::1]:8080", Some("https://[::1]:8080")), Ok(()));
    for host in ["localhost.other.test", "127.0.0.1.other.test", "other.test@localhost", ""] {
        assert!(check(host, None).is_err(), "{host}");
    }
    assert!(check("localhost:9000", Some("http://localhost:9001")).is_err());
}

proptest! {
    #![proptest_config(super::seeded(2000))]

    #[test]
    fn no_foreign_origin_passes(host in "(localhost)?[ -~]{0,6}", origin in "(http://)?(localhost)?[ -~]{0,6}") {
        if access("127.0.0.1:8080").check_site(&headers(&host, Some(&origin))).is_ok() {
            prop_assert_eq!(origin.to_lowercase(), "http://".to_owned() + &host.to_lowercase());
        }
    }
}
