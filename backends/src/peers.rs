//! The `[coupling]` of a config: binds shared boards to a broker and to files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use flambeau_analyser::{Description, Message};
use flambeau_runtime::Error;
use flambeau_runtime::coupling::{Coupling, received, sent};
use serde::Deserialize;
use toml::Spanned;

use crate::files::{InputFile, read_feed};
use crate::toml_file::Fault;

const USUAL_TIMEOUT: Duration = Duration::from_secs(60);
const LONGEST_NAME: usize = 50;

type Routes = BTreeMap<Spanned<String>, Vec<Spanned<String>>>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `broker`, or with `feed`")]
pub(crate) struct Section {
    broker: Option<Spanned<String>>,
    exchange: Option<Spanned<String>>,
    name: Option<Spanned<String>>,
    timeout: Option<Spanned<f64>>,
    ca_file: Option<PathBuf>,
    send: Routes,
    receive: Routes,
    feed: BTreeMap<Spanned<String>, Feed>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `file`")]
struct Feed {
    file: PathBuf,
    tick: Option<std::num::NonZero<u64>>,
}

/// Where a broker is, and what this side is called there.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "amqp"), expect(dead_code, reason = "it is read only to connect"))]
pub(crate) struct Address {
    /// Without credentials.
    pub url: String,
    pub exchange: String,
    pub name: String,
    pub timeout: Duration,
    pub ca_file: Option<PathBuf>,
}

/// The peers that a config names. Nothing is opened until they are [connected](Self::connect).
#[derive(Debug, Default)]
pub struct Peers {
    broker: Option<Address>,
    /// Boards, each with one peer.
    sent: Vec<(Message, String)>,
    received: Vec<(Message, String)>,
    feeds: Vec<(Message, Feed)>,
}

/// Says why a side or an exchange cannot have this name, if it cannot.
pub fn check_name(name: &str) -> Result<(), String> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    let fault = || format!("a name must have 1 to {LONGEST_NAME} letters, digits, `-` or `_`");
    ((1..=LONGEST_NAME).contains(&name.len()) && name.bytes().all(is_plain))
        .then_some(())
        .ok_or_else(fault)
}

fn name(name: Spanned<String>) -> Result<String, Fault> {
    check_name(name.get_ref()).map_err(|fault| (name.span(), fault))?;
    Ok(name.into_inner())
}

type Find = for<'m> fn(&'m Description, &str) -> Result<&'m Message, String>;

fn board(model: &Description, name: &Spanned<String>, find: Find) -> Result<Message, Fault> {
    find(model, name.get_ref()).cloned().map_err(|fault| (name.span(), fault))
}

fn routes(
    model: &Description,
    routes: Routes,
    find: Find,
) -> Result<Vec<(Message, String)>, Fault> {
    let mut all = Vec::new();
    for (heading, peers) in routes {
        let board = board(model, &heading, find)?;
        for peer in peers {
            all.push((board.clone(), name(peer)?));
        }
    }
    Ok(all)
}

fn url(url: Spanned<String>) -> Result<String, Fault> {
    let fault = match url.get_ref() {
        url if url.contains('@') => {
            "the address holds credentials; put them in FLAMBEAU_AMQP_USER and FLAMBEAU_AMQP_PASSWORD"
        }
        url if !url.starts_with("amqp://") && !url.starts_with("amqps://") => {
            "the broker's address must begin with `amqp://` or `amqps://`"
        }
        _ => return Ok(url.into_inner()),
    };
    Err((url.span(), fault.into()))
}

fn timeout(seconds: Spanned<f64>) -> Result<Duration, Fault> {
    let timeout =
        Duration::try_from_secs_f64(*seconds.get_ref()).ok().filter(|time| !time.is_zero());
    timeout
        .ok_or_else(|| (seconds.span(), "the timeout must be a number of seconds above 0".into()))
}

impl Peers {
    /// Paths count from `folder`.
    pub(crate) fn new(
        section: Spanned<Section>,
        model: &Description,
        folder: &Path,
    ) -> Result<Self, Fault> {
        let (heading, section) = (section.span(), section.into_inner());
        let feeds = section.feed.into_iter().map(|(name, feed)| {
            Ok((board(model, &name, received)?, Feed { file: folder.join(feed.file), ..feed }))
        });
        let mut peers = Self {
            broker: None,
            sent: routes(model, section.send, sent)?,
            received: routes(model, section.receive, received)?,
            feeds: feeds.collect::<Result<_, Fault>>()?,
        };
        let has_routes = !peers.sent.is_empty() || !peers.received.is_empty();
        peers.broker = match (section.broker, section.exchange) {
            (None, None) if !has_routes => None,
            (Some(broker), Some(exchange)) if has_routes => Some(Address {
                url: url(broker)?,
                exchange: name(exchange)?,
                name: name(
                    section.name.unwrap_or_else(|| Spanned::new(heading, model.name.clone())),
                )?,
                timeout: section.timeout.map_or(Ok(USUAL_TIMEOUT), timeout)?,
                ca_file: section.ca_file.map(|file| folder.join(file)),
            }),
            _ => {
                return Err((heading, "coupling through a broker needs `broker`, `exchange`, and peers in `send` or `receive`".into()));
            }
        };
        Ok(peers)
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.broker.is_none() && self.feeds.is_empty()
    }

    /// The files that feed boards.
    pub fn files(&self) -> Result<Vec<InputFile>, Error> {
        let file = |(board, feed): &(Message, Feed)| {
            InputFile::new(&format!("feed/{}", board.name), &feed.file)
        };
        self.feeds.iter().map(file).collect()
    }

    /// What else of them decides a result.
    pub fn outline(&self) -> Vec<String> {
        let received =
            self.received.iter().map(|(board, peer)| format!("{} from {peer}", board.name));
        let fed = self.feeds.iter().map(|(board, Feed { tick, .. })| {
            format!("{} from a file with tick {}", board.name, tick.map_or(1, u64::from))
        });
        received.chain(fed).collect()
    }

    /// Reads the files, and starts to connect to the broker.
    pub fn connect(self) -> Result<Coupling, Error> {
        let mut coupling = Coupling::default();
        for (board, Feed { file, tick }) in &self.feeds {
            coupling.receive(
                &board.name,
                "the file",
                read_feed(file, board, tick.map_or(1, Into::into))?,
            );
        }
        self.broker.iter().try_for_each(|address| self.bind(address, &mut coupling))?;
        Ok(coupling)
    }

    #[cfg(feature = "amqp")]
    fn bind(&self, address: &Address, coupling: &mut Coupling) -> Result<(), Error> {
        let broker = crate::amqp::Broker::open(address)?;
        self.sent
            .iter()
            .for_each(|(board, peer)| coupling.send(&board.name, peer, broker.sink(board, peer)));
        self.received.iter().for_each(|(board, peer)| {
            coupling.receive(&board.name, peer, broker.source(board, peer))
        });
        Ok(())
    }

    #[cfg(not(feature = "amqp"))]
    fn bind(&self, _: &Address, _: &mut Coupling) -> Result<(), Error> {
        Err(Error::Input("the config names a broker, but this program was built without AMQP; build it with `--features amqp`".into()))
    }
}
