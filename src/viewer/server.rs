//! Speaks HTTP: hands out the page, and puts the orders that may pass in the inbox.

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HOST, HeaderMap, HeaderName, ORIGIN};
use hyper::http::uri::Authority;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::runtime;
use tokio::sync::{Semaphore, oneshot};
use tokio::time::{sleep, timeout};

use super::inbox::{Inbox, Order};

const MOST_CONNECTIONS: usize = 64;
const LARGEST_REQUEST: usize = 64 << 10;
/// How long a client may take over its request's head, and over all.
const FOR_THE_HEAD: Duration = Duration::from_secs(10);
const FOR_ALL: Duration = Duration::from_secs(120);
/// Lets the last answers out before the process ends.
const FAREWELL: Duration = Duration::from_millis(20);

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 9] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/charts.js", SCRIPT, include_str!("page/charts.js")),
    ("/elements.js", SCRIPT, include_str!("page/elements.js")),
    ("/link.js", SCRIPT, include_str!("page/link.js")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/paint.js", SCRIPT, include_str!("page/paint.js")),
    ("/scene.js", SCRIPT, include_str!("page/scene.js")),
    ("/tasks.js", SCRIPT, include_str!("page/tasks.js")),
];
const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

type Refusal = (StatusCode, String);

struct Site {
    address: SocketAddr,
    token: String,
    outline: Bytes,
    inbox: Arc<Inbox>,
}

/// It stops when it is dropped.
pub(super) struct Server {
    site: Arc<Site>,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Server {
    pub fn start(listener: TcpListener, inbox: Arc<Inbox>, outline: String) -> io::Result<Self> {
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|cause| io::Error::other(cause.to_string()))?;
        let token = format!("{:032x}", u128::from_le_bytes(secret));
        let site = Arc::new(Site {
            address: listener.local_addr()?,
            token,
            outline: outline.into(),
            inbox,
        });
        listener.set_nonblocking(true)?;
        let runtime = runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        runtime.spawn(accept(listener, site.clone()));
        let (stop, stopped) = oneshot::channel();
        let serve = move || {
            runtime.block_on(async {
                let _ = stopped.await;
                sleep(FAREWELL).await;
            });
        };
        Ok(Self {
            site,
            thread: Some((stop, thread::Builder::new().name("viewer".into()).spawn(serve)?)),
        })
    }

    /// The token is in the fragment, which a browser keeps to itself.
    pub fn link(&self) -> String {
        format!("http://{}/#{}", self.site.address, self.site.token)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

async fn accept(listener: tokio::net::TcpListener, site: Arc<Site>) {
    let seats = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(seat) = seats.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            sleep(FAREWELL).await;
            continue;
        };
        let site = site.clone();
        tokio::spawn(async move {
            let service = service_fn(|request| site.respond(request));
            let mut http = http1::Builder::new();
            http.keep_alive(false).timer(TokioTimer::new()).header_read_timeout(FOR_THE_HEAD);
            let _ = timeout(FOR_ALL, http.serve_connection(TokioIo::new(stream), service)).await;
            drop(seat);
        });
    }
}

fn header(headers: &HeaderMap, name: HeaderName) -> &str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

fn names_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name == "localhost" || name.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
    })
}

impl Site {
    async fn respond(
        &self,
        request: Request<Incoming>,
    ) -> Result<Response<Full<Bytes>>, Infallible> {
        let (status, kind, body) = match self.answer(request).await {
            Ok((kind, body)) => (StatusCode::OK, kind, body),
            Err((status, reason)) => (status, "text/plain; charset=utf-8", reason.into()),
        };
        let response = Response::builder().status(status).header(CONTENT_TYPE, kind);
        let response = HEADERS
            .into_iter()
            .fold(response, |response, (name, value)| response.header(name, value));
        Ok(response.body(Full::new(body)).expect("the headers are constants"))
    }

    async fn answer(&self, request: Request<Incoming>) -> Result<(&'static str, Bytes), Refusal> {
        let (head, body) = request.into_parts();
        // Another site could otherwise point its own name at this machine, and so read the run.
        if self.address.ip().is_loopback() && !names_loopback(header(&head.headers, HOST)) {
            return Err((StatusCode::FORBIDDEN, "this viewer answers only to `localhost`".into()));
        }
        match (&head.method, head.uri.path()) {
            (&Method::GET, "/outline") => Ok(("application/json", self.outline.clone())),
            (&Method::POST, "/orders") => {
                let body = Limited::new(body, LARGEST_REQUEST).collect().await;
                let body = body.map_err(|_| {
                    (
                        StatusCode::PAYLOAD_TOO_LARGE,
                        format!("an order has at most {LARGEST_REQUEST} bytes"),
                    )
                })?;
                let order = serde_json::from_slice(&body.to_bytes());
                let order = order.map_err(|cause| {
                    (StatusCode::BAD_REQUEST, format!("this is no order: {cause}"))
                })?;
                if !matches!(order, Order::Frame(_)) {
                    self.authorise(&head.headers)?;
                }
                let answer = self
                    .inbox
                    .leave(order)
                    .await
                    .map_err(|_| (StatusCode::GONE, "the run has ended".into()))?;
                Ok((
                    "application/octet-stream",
                    answer.map_err(|reason| (StatusCode::BAD_REQUEST, reason))?.into(),
                ))
            }
            (method, path) => {
                let file = FILES.iter().find(|(known, ..)| *known == path && method == Method::GET);
                file.map(|&(_, kind, text)| (kind, text.into()))
                    .ok_or((StatusCode::NOT_FOUND, "there is no such page".into()))
            }
        }
    }

    fn authorise(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let given = header(headers, AUTHORIZATION).strip_prefix("Bearer ").unwrap_or_default();
        // Every byte is compared, so that the time taken tells nothing of the token.
        let differences =
            given.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        let origin = header(headers, ORIGIN).split_once("://").map(|(_, host)| host);
        if origin != Some(header(headers, HOST)) {
            Err((StatusCode::FORBIDDEN, "only the viewer's own page may steer".into()))
        } else if given.len() != self.token.len() || differences != 0 {
            Err((
                StatusCode::FORBIDDEN,
                "steering needs the token; open the whole link that the run has printed".into(),
            ))
        } else {
            Ok(())
        }
    }
}
