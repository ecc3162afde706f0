//! Logs and the progress bar, which share standard error.

use std::fmt;
use std::io::{self, Write};

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

#[derive(Clone)]
pub(super) struct Console {
    bars: MultiProgress,
}

impl Console {
    pub fn start(verbose: u8, quiet: bool) -> Self {
        let target =
            if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let console = Self { bars: MultiProgress::with_draw_target(target) };
        let level = match verbose {
            _ if quiet => Level::ERROR,
            0 => Level::WARN,
            1 => Level::INFO,
            _ => Level::DEBUG,
        };
        let writer = console.clone();
        let logs =
            tracing_subscriber::fmt().with_max_level(level).with_writer(move || writer.clone());
        // A program that has set up logging of its own keeps it.
        let _ = logs.event_format(Plain).try_init();
        console
    }

    /// None unless standard error is a terminal.
    pub fn progress(&self, steps: u64) -> Option<ProgressBar> {
        let template = if steps == u64::MAX {
            "{spinner} step {pos}"
        } else {
            "{wide_bar} step {pos}/{len}, {eta} left"
        };
        let style = ProgressStyle::with_template(template).ok()?;
        let bar = ProgressBar::new(steps).with_style(style).with_finish(ProgressFinish::AndClear);
        (!self.bars.is_hidden()).then(|| self.bars.add(bar))
    }
}

impl Write for Console {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.bars.suspend(|| io::stderr().write(line))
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
