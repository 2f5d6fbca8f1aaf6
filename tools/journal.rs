//! What a run says: its log, on the screen and in its segment, and the verdict that its warnings add up to.

use std::fmt;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use cereus_core::{Error, Result, UPKEEP};
use indicatif::ProgressBar;
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Dispatch, Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, SubscriberExt};
use tracing_subscriber::{Layer, registry};

use crate::verdict::{Tally, Verdict, Warning};

/// Who is told what a run says, beside its log file.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Audience {
    /// Standard error gets all, with a progress bar if it is a terminal.
    Terminal,
    /// Standard error gets the warnings.
    Warnings,
    /// The messages wait for [`Journal::take_messages`].
    Program,
    #[default]
    Nobody,
}

/// One thing that a run has said.
pub struct Message {
    /// How much the message matters.
    pub severity: Severity,
    /// The text, without the word "warning".
    pub text: String,
}

/// How much a [`Message`] matters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    /// A message that is no warning.
    Info,
    /// A warning about files or memory.
    Upkeep,
    /// A warning about the run's numbers.
    Doubt,
}

#[derive(Default)]
struct Log {
    audience: Audience,
    /// What was said before there was a file, or since that last had room.
    backlog: String,
    file: Option<(PathBuf, File)>,
    /// The progress bar, which must make way for each line.
    bar: Option<ProgressBar>,
    messages: Vec<Message>,
}

impl Log {
    /// Adds the backlog to the file, all of it or none.
    fn flush(&mut self) -> Result<()> {
        let Some((path, file)) = &self.file else { return Ok(()) };
        let written = file.metadata().and_then(|about| {
            file.write_all_at(self.backlog.as_bytes(), about.len()).inspect_err(|_| drop(file.set_len(about.len())))
        });
        written.map_err(|cause| Error::writing(path, cause)).map(|()| self.backlog.clear())
    }
}

/// A log with its verdict. The command line has one, and each run that a program makes has its own.
#[derive(Default)]
pub(crate) struct Journal {
    log: Mutex<Log>,
    tally: Mutex<Tally>,
    withholds_doubts: AtomicBool,
    /// Whether warnings come here, and not to a subscriber of the program's own.
    hears: AtomicBool,
}

/// The least level on the screen, as the variable `CEREUS_LOG` gives it, or else the text that is no level.
static SHOWN: LazyLock<std::result::Result<LevelFilter, String>> = LazyLock::new(|| {
    let text = std::env::var("CEREUS_LOG").unwrap_or_default();
    if text.is_empty() { Ok(LevelFilter::INFO) } else { text.parse().map_err(|_| text) }
});

fn shown() -> LevelFilter {
    SHOWN.as_ref().copied().unwrap_or(LevelFilter::INFO)
}

/// Warns of a `CEREUS_LOG` that has no effect.
pub(crate) fn check_level() {
    if let Err(text) = &*SHOWN {
        let levels = "off, error, warn, info, debug and trace";
        tracing::warn!(target: UPKEEP, "CEREUS_LOG is `{text}`, and not one of {levels}");
    }
}

impl Journal {
    pub fn new(audience: Audience) -> Arc<Journal> {
        Arc::new(Journal { log: Mutex::new(Log { audience, ..Log::default() }), ..Journal::default() })
    }

    /// The journal of the command line.
    pub fn of_process() -> &'static Arc<Journal> {
        static OF_PROCESS: LazyLock<Arc<Journal>> = LazyLock::new(|| Journal::new(Audience::Terminal));
        &OF_PROCESS
    }

    /// A subscriber that sends `tracing` events here. The file gets the usual ones, however few the screen shows.
    pub fn listener(self: &Arc<Journal>) -> Dispatch {
        self.hears.store(true, Ordering::Relaxed);
        Dispatch::new(registry().with(JournalLayer(Arc::clone(self)).with_filter(shown().max(LevelFilter::INFO))))
    }

    /// Listens to the whole process. A program with thorns of its own may have set a subscriber already, and keeps it.
    pub fn listen_to_process(self: &Arc<Journal>) {
        if !self.hears_warnings() {
            self.hears.store(tracing::dispatcher::set_global_default(self.listener()).is_ok(), Ordering::Relaxed);
        }
    }

    pub fn hears_warnings(&self) -> bool {
        self.hears.load(Ordering::Relaxed)
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Locks the warnings so far. Nothing may be logged while the lock is held.
    pub fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The verdict as it stands.
    pub fn verdict(&self) -> Verdict {
        self.tally().verdict.clone()
    }

    /// Whether to keep warnings about a run's numbers from the user. They still explain a breakdown.
    pub fn withhold_doubts(&self, withholds: bool) {
        self.withholds_doubts.store(withholds, Ordering::Relaxed);
    }

    /// Makes this process say nothing, since another speaks for it.
    pub fn mute(&self) {
        self.log().audience = Audience::Nobody;
    }

    pub fn is_muted(&self) -> bool {
        self.log().audience == Audience::Nobody
    }

    pub fn shows_progress(&self) -> bool {
        self.log().audience == Audience::Terminal && shown() >= LevelFilter::INFO
    }

    /// From now on the log also goes to a file, which starts with all that was said so far.
    pub fn copy_to(&self, path: &Path) -> Result<()> {
        let mut log = self.log();
        log.file = Some((path.to_owned(), File::create(path).map_err(|cause| Error::writing(path, cause))?));
        log.flush()
    }

    /// Whether the file has all that was said.
    pub fn check_file(&self) -> Result<()> {
        self.log().flush()
    }

    pub fn set_bar(&self, bar: Option<ProgressBar>) {
        self.log().bar = bar;
    }

    /// What has been said to an [`Audience::Program`] since it last asked.
    pub fn take_messages(&self) -> Vec<Message> {
        std::mem::take(&mut self.log().messages)
    }

    /// Writes one text to standard error and another to the file. A run goes on while its log cannot be written.
    pub fn write(&self, on_screen: &str, in_file: &str) {
        if !self.is_muted() {
            self.write_always(on_screen, in_file);
        }
    }

    /// Writes to standard error and to the file even in a process that is muted.
    pub fn write_always(&self, on_screen: &str, in_file: &str) {
        let mut log = self.log();
        let show = || drop(std::io::stderr().write_all(on_screen.as_bytes()));
        match &log.bar {
            Some(bar) => bar.suspend(show),
            None => show(),
        }
        log.backlog += in_file;
        drop(log.flush());
    }

    /// Adds the error that a program's run has failed with to the file. The command line does that as it prints one.
    pub fn note_failure(&self, text: &str) {
        if self.log().audience != Audience::Terminal {
            self.write("", &format!("error: {text}"));
        }
    }

    fn record(&self, level: Level, is_upkeep: bool, said: Warning) {
        if said.proviso.is_some() || said.spectrum.text.is_some() {
            self.tally().qualify(&said);
        }
        let (severity, text) = match level <= Level::WARN {
            false => (Severity::Info, said.text.clone()),
            true => (if is_upkeep { Severity::Upkeep } else { Severity::Doubt }, said.text.clone()),
        };
        if severity == Severity::Doubt && (!self.tally().note(said) || self.withholds_doubts.load(Ordering::Relaxed)) {
            return;
        }
        let line = match level {
            Level::ERROR => format!("error: {text}\n"),
            Level::WARN => format!("warning: {text}\n"),
            _ => format!("{text}\n"),
        };
        let audience = self.log().audience;
        let is_shown = audience == Audience::Terminal || audience == Audience::Warnings && severity != Severity::Info;
        self.write(if is_shown && level <= shown() { &line } else { "" }, &line);
        self.log().messages.extend((audience == Audience::Program).then_some(Message { severity, text }));
    }
}

struct JournalLayer(Arc<Journal>);

impl<S: Subscriber> Layer<S> for JournalLayer {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut said = Warning::default();
        event.record(&mut said);
        self.0.record(*event.metadata().level(), event.metadata().target() == UPKEEP, said);
    }
}

/// Reads any event. The event of a `Doubt` has fields beside its text.
impl Visit for Warning {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        match field.name() {
            "message" => self.text += &format!("{value:?}"),
            name => self.text += &format!(" {name}={value:?}"),
        }
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "doubt.topic" => self.topic = Some(value.to_owned()),
            "doubt.proviso" => self.proviso = Some(value.to_owned()),
            "doubt.spectrum" => self.spectrum.text = Some(value.to_owned()),
            "doubt.cause" => self.cause = Some(value.to_owned()),
            _ => self.record_debug(field, &value),
        }
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        if field.name() == "doubt.local" { self.is_local = value } else { self.record_debug(field, &value) }
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        if field.name() == "doubt.reliable_k" {
            self.spectrum.reliable_k = value
        } else {
            self.record_debug(field, &value)
        }
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        if field.name() == "doubt.blame" { self.blame = value } else { self.record_debug(field, &value) }
    }
}
