//! Logs and the progress bar, which share standard error.

use std::collections::HashSet;
use std::fmt;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use flambeau_runtime::{Error, Team};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle, WeakProgressBar};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

const AMQP_CRATES: [&str; 5] = ["lapin", "amq_protocol", "async_rs", "tcp_stream", "rustls"];

#[derive(Clone)]
pub(super) struct Console {
    /// Not a `MultiProgress`, which panics once the terminal has been closed.
    bar: Arc<Mutex<WeakProgressBar>>,
    has_bar: bool,
    /// Of one of several ranks, the lines so far. Only rank 0 shows them.
    lines: Option<Arc<Mutex<Vec<String>>>>,
    is_shown: bool,
}

impl Console {
    pub fn start(verbose: u8, quiet: bool, team: Option<&Team>) -> Self {
        let is_shown = team.is_none_or(Team::leads);
        let console = Self {
            bar: Arc::default(),
            has_bar: is_shown && !quiet,
            lines: team.map(|_| Arc::default()),
            is_shown,
        };
        let level = match verbose {
            _ if quiet => Level::ERROR,
            _ if !is_shown => Level::WARN,
            0 => Level::WARN,
            1 => Level::INFO,
            _ => Level::DEBUG,
        };
        let writer = console.clone();
        // Its complaint about a standard error that has gone would go there too, and panic.
        let logs = tracing_subscriber::fmt().log_internal_errors(false);
        let logs = logs.with_max_level(level).with_writer(move || writer.clone());
        // The AMQP client's own lines repeat ours, and may quote what it sends.
        let targets = Targets::new()
            .with_default(level)
            .with_targets(AMQP_CRATES.map(|name| (name, LevelFilter::OFF)));
        // A program that has set up logging of its own keeps it.
        let _ = logs.event_format(Plain).finish().with(targets).try_init();
        console
    }

    /// Has rank 0 show the warnings of other ranks that it has not shown yet. All must call it.
    pub fn relay(&self, team: &Team) -> Result<(), Error> {
        let mut lines =
            self.lines.iter().map(|all| all.lock().unwrap_or_else(PoisonError::into_inner));
        let own = lines.next().map(|lines| lines.concat()).unwrap_or_default();
        let mut seen = HashSet::new();
        for (rank, lines) in team.collect(own.into())?.iter().enumerate() {
            for line in String::from_utf8_lossy(lines).lines() {
                let text = line.trim_start_matches("warning: ");
                let relayed = text.strip_prefix("rank ").and_then(|rest| rest.split_once(": "));
                if seen.insert(relayed.map_or(text, |(_, text)| text).to_owned()) && rank > 0 {
                    tracing::warn!("rank {rank}: {text}");
                }
            }
        }
        Ok(())
    }

    /// None unless standard error is a terminal.
    pub fn progress(&self, steps: u64, unit: &str) -> Option<ProgressBar> {
        let template = if steps == u64::MAX {
            format!("{{spinner}} {unit} {{pos}}")
        } else {
            format!("{{wide_bar}} {unit} {{pos}}/{{len}}, {{eta}} left")
        };
        let style = ProgressStyle::with_template(&template).ok()?;
        let bar = self.has_bar.then(|| ProgressBar::new(steps)).filter(|bar| !bar.is_hidden())?;
        let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
        *self.bar.lock().unwrap_or_else(PoisonError::into_inner) = bar.downgrade();
        Some(bar)
    }
}

impl Write for Console {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if let Some(lines) = &self.lines {
            lines
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(String::from_utf8_lossy(line).into());
        }
        if self.is_shown {
            let bar = self.bar.lock().unwrap_or_else(PoisonError::into_inner).upgrade();
            let write = || io::stderr().write_all(line);
            bar.map_or_else(write, |bar| bar.suspend(write))?;
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

/// `warning: what happened`, as errors are written.
struct Plain;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for Plain
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::WARN => write!(line, "warning: ")?,
            level => write!(line, "{}: ", level.as_str().to_lowercase())?,
        }
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}
