//! What the user sees: log lines and progress on standard error, results on standard output.

use std::fmt::{self, Display};
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use isohyet_core::{NoteKind, Notes};
use isohyet_operations::run::{Progress, Summary};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

/// Off a terminal, progress is logged at most this often.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);
static BEGAN: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Sends the log to standard error.
pub fn start_log() {
    LazyLock::force(&BEGAN);
    tracing_subscriber::fmt().log_internal_errors(false).event_format(Line).with_writer(|| AboveBar).init();
}

/// Prints a line of results. A reader that has gone away is no reason to fail.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stdout(), "{line}");
}

/// A bar on a terminal, and log lines elsewhere.
pub fn progress() -> Progress {
    if io::stderr().is_terminal() {
        let style =
            ProgressStyle::with_template("{bar:40.cyan/blue} {pos}/{len} steps, {elapsed}, {eta} left");
        BAR.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        BAR.set_draw_target(ProgressDrawTarget::stderr());
        return Arc::new(|done, total| {
            BAR.update(|bar| {
                bar.set_len(total as u64);
                bar.set_pos(done as u64);
            })
        });
    }
    let logged = Mutex::new(Instant::now());
    Arc::new(move |done, total| {
        let mut logged = logged.lock().unwrap_or_else(PoisonError::into_inner);
        if done == total || logged.elapsed() >= LOG_INTERVAL {
            *logged = Instant::now();
            tracing::info!("{done} of {total} steps written");
        }
    })
}

/// Takes the bar off the terminal.
pub fn end_progress() {
    BAR.finish_and_clear();
}

/// Prints the closing summary and gives the exit status that goes with it.
pub fn conclude(summary: &Summary) -> ExitCode {
    let span = summary.span.map_or(String::new(), |span| format!(", {span},"));
    let kept =
        if summary.kept > 0 { format!(" and found {} up to date", summary.kept) } else { String::new() };
    let (made, seconds) = (counted(summary.made, "step"), BEGAN.elapsed().as_secs_f64());
    say(format!("Made {made}{kept}{span} in {seconds:.1} s."));
    let subjects = |kind| {
        let mut subjects: Vec<_> =
            summary.notes.iter().filter(|note| note.kind == kind).map(|note| &note.subject).collect();
        subjects.dedup();
        subjects.len()
    };
    for (count, noun, verdict) in [
        (summary.empty, "step", "had no data at all"),
        (subjects(NoteKind::Unreadable), "file", "could not be read"),
        (subjects(NoteKind::SetAside), "sensor", "set aside for some or all of the time; run.json says why"),
    ] {
        if count > 0 {
            say(format!("{} {verdict}.", counted(count, noun)));
        }
    }
    say(format!("Products: {}", summary.dir.display()));
    ExitCode::from(if summary.is_complete() { 0 } else { 3 })
}

/// The exit status of a finished command that makes no steps: 3 if it skipped a file.
pub fn exit_status(notes: &Notes) -> ExitCode {
    let has_skipped = notes.list().iter().any(|note| note.kind == NoteKind::Unreadable);
    ExitCode::from(if has_skipped { 3 } else { 0 })
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Log lines as `warning: text`. Schedulers and journals add the time themselves.
struct Line;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N>
    for Line
{
    fn format_event(&self, context: &FmtContext<S, N>, mut writer: Writer, event: &Event) -> fmt::Result {
        writer.write_str(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        })?;
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

/// Standard error, with the bar moved out of the way.
struct AboveBar;

impl Write for AboveBar {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        BAR.suspend(|| io::stderr().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}
