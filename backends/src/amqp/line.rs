//! A connection to the broker, which is made anew whenever it is found broken.

use std::io::ErrorKind as Io;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs};

use lapin::protocol::{AMQPErrorKind, AMQPHardError, AMQPSoftError};
use lapin::tcp::OwnedTLSConfig;
use lapin::uri::{AMQPUri, AMQPUserInfo};
use lapin::{Channel, Connection, ConnectionProperties, ErrorKind};
use tokio::sync::Mutex;
use tokio::time::timeout;

use crate::peers::Address;

const USER: &str = "FLAMBEAU_AMQP_USER";
const PASSWORD: &str = "FLAMBEAU_AMQP_PASSWORD";
/// How long one attempt to connect may take.
const HANDSHAKE: Duration = Duration::from_secs(10);

/// Why talking to the broker has failed.
pub(super) enum Trouble {
    /// It is worth another try.
    Passing(String),
    Lasting(String),
}

/// The broker's words, if it has closed a channel with `PRECONDITION_FAILED`.
pub(super) fn failed_precondition(error: &lapin::Error) -> Option<String> {
    let ErrorKind::ProtocolError(refusal) = error.kind() else { return None };
    (*refusal.kind() == AMQPErrorKind::Soft(AMQPSoftError::PRECONDITIONFAILED))
        .then(|| refusal.get_message().to_string())
}

impl From<lapin::Error> for Trouble {
    fn from(error: lapin::Error) -> Self {
        if let Some(cause) = failed_precondition(&error) {
            return Self::Lasting(cause);
        }
        match error.kind() {
            ErrorKind::ProtocolError(refusal) => Self::Passing(refusal.get_message().to_string()),
            ErrorKind::IOError(cause) => Self::Passing(cause.to_string()),
            _ => Self::Passing(error.to_string()),
        }
    }
}

/// It has no `Debug`, so that the password cannot reach a log.
pub(super) struct Login {
    uri: AMQPUri,
    authorities: Option<String>,
    name: String,
}

impl Login {
    pub fn new(address: &Address) -> Result<Self, String> {
        let mut uri: AMQPUri = address
            .url
            .parse()
            .map_err(|cause| format!("the broker's address cannot be read: {cause}"))?;
        match [USER, PASSWORD].map(|name| env::var(name).ok()) {
            [Some(username), Some(password)] => {
                uri.authority.userinfo = AMQPUserInfo { username, password }
            }
            [None, None] => {}
            _ => return Err(format!("set both {USER} and {PASSWORD}, or neither")),
        }
        let authorities = address.ca_file.as_ref().map(|file| {
            fs::read_to_string(file).map_err(|cause| {
                format!("cannot read the certificates {}: {cause}", file.display())
            })
        });
        Ok(Self {
            uri,
            authorities: authorities.transpose()?,
            name: format!("flambeau {}", address.name),
        })
    }

    async fn connect(&self) -> Result<Connection, Trouble> {
        let properties =
            ConnectionProperties::default().with_connection_name(self.name.as_str().into());
        let tls =
            OwnedTLSConfig { cert_chain: self.authorities.clone(), ..OwnedTLSConfig::default() };
        let connecting = Connection::connect_uri_with_config(
            self.uri.clone(),
            properties,
            tls,
            lapin::runtime::default_runtime()?,
        );
        let outcome = timeout(HANDSHAKE, connecting)
            .await
            .map_err(|_| Trouble::Passing("it does not answer".into()))?;
        outcome.map_err(|error| match error.kind() {
            // The broker's own words for these name the user.
            ErrorKind::ProtocolError(refusal)
                if matches!(
                    refusal.kind(),
                    AMQPErrorKind::Soft(AMQPSoftError::ACCESSREFUSED)
                        | AMQPErrorKind::Hard(AMQPHardError::NOTALLOWED)
                ) =>
            {
                Trouble::Lasting(format!(
                    "it refuses the login or the virtual host; check {USER} and {PASSWORD}"
                ))
            }
            ErrorKind::IOError(cause) if cause.kind() == Io::InvalidData => Trouble::Lasting(
                format!("TLS has failed: {cause}; for a private authority, give `ca_file`"),
            ),
            _ => error.into(),
        })
    }

    /// Takes the user's name out of what the broker has said.
    pub fn redact(&self, text: &str) -> String {
        text.replace(&format!("user '{}'", self.uri.authority.userinfo.username), "this user")
    }
}

pub(super) struct Line {
    pub login: Arc<Login>,
    connection: Mutex<Option<Connection>>,
}

impl Line {
    pub fn new(login: Arc<Login>) -> Self {
        Self { login, connection: Mutex::default() }
    }

    pub async fn channel(&self) -> Result<Channel, Trouble> {
        let mut kept = self.connection.lock().await;
        let connection = match kept.take().filter(|connection| connection.status().connected()) {
            Some(connection) => connection,
            None => self.login.connect().await?,
        };
        Ok(kept.insert(connection).create_channel().await?)
    }

    pub async fn close(&self) {
        const SUCCESS: u16 = 200;
        if let Some(connection) = self.connection.try_lock().ok().and_then(|mut kept| kept.take()) {
            let _ = connection.close(SUCCESS, "the run has ended".into()).await;
        }
    }
}
