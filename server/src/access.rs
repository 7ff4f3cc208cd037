//! Who may use the gRPC and HTTP ports.

use std::net::{IpAddr, SocketAddr};

use subtle::ConstantTimeEq;

/// The options of `vdrive serve` that guard gRPC and HTTP.
#[derive(Debug, Clone, Default, clap::Args)]
pub(crate) struct Access {
    #[arg(skip)]
    pub(crate) token: Option<String>,
    /// Serve gRPC and HTTP beyond loopback without a token
    #[arg(long)]
    no_auth: bool,
    /// Accept this host name in HTTP requests, besides localhost
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
}

impl Access {
    pub(crate) fn may_listen_on(&self, address: SocketAddr) -> bool {
        address.ip().is_loopback() || self.token.is_some() || self.no_auth
    }

    /// `authorization` is the header of that name.
    pub(crate) fn admits(&self, authorization: Option<&[u8]>) -> bool {
        let given = authorization.and_then(|header| header.strip_prefix(b"Bearer "));
        let Some(token) = &self.token else { return true };
        given.is_some_and(|given| given.ct_eq(token.as_bytes()).into())
    }

    /// Whether a Host header names this daemon. A web page elsewhere can point a name of its own at
    /// us, but it cannot pose as an IP address.
    pub(crate) fn is_own_host(&self, host: &str, listening: SocketAddr) -> bool {
        let port = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
        let name = port.map_or(host, |(name, _)| name);
        let is_named = |allowed: &str| allowed.eq_ignore_ascii_case(name);
        let ip = name.trim_start_matches('[').trim_end_matches(']').parse::<IpAddr>();
        ip.is_ok_and(|ip| ip.is_loopback() || !listening.ip().is_loopback())
            || is_named("localhost")
            || self.allow_host.iter().any(|allowed| is_named(allowed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_must_be_known_and_addresses_must_fit_the_listener() {
        let access = Access { allow_host: vec!["rig".into()], ..Access::default() };
        let local = "127.0.0.1:80".parse().unwrap();
        let open = "0.0.0.0:80".parse().unwrap();
        for host in ["localhost", "LOCALHOST:8080", "127.0.0.1:8080", "[::1]:8080", "rig:8080"] {
            assert!(access.is_own_host(host, local), "{host}");
        }
        for host in ["", "example.org", "localhost.example.org", "127.0.0.1.example.org:80"] {
            assert!(!access.is_own_host(host, open), "{host}");
        }
        assert!(!access.is_own_host("192.0.2.1:8080", local));
        assert!(access.is_own_host("192.0.2.1:8080", open));
    }
}
