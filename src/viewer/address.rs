//! Where the viewer listens.

use std::net::{Ipv4Addr, TcpListener};
use std::str::FromStr;

use flambeau_runtime::Error;

/// `HOST:PORT`. Without a host it is loopback.
#[derive(Clone)]
pub(crate) struct Address(String);

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
        let port: u16 = port.parse().map_err(
            |_| "write it as PORT or HOST:PORT, such as 8080; port 0 takes any that is free",
        )?;
        Ok(Self(if host.is_empty() {
            format!("{}:{port}", Ipv4Addr::LOCALHOST)
        } else {
            format!("{host}:{port}")
        }))
    }
}

impl Address {
    pub fn listen(&self) -> Result<TcpListener, Error> {
        let listener = TcpListener::bind(&self.0)
            .map_err(|cause| Error::Input(format!("cannot serve at {}: {cause}", self.0)))?;
        if listener.local_addr().is_ok_and(|address| !address.ip().is_loopback()) {
            tracing::warn!(
                "anyone who can reach {} can watch this run, and nothing is encrypted",
                self.0
            );
        }
        Ok(listener)
    }
}
