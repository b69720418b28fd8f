//! Messages on standard error, and users' text made safe to show.

use std::{
    borrow::Cow,
    fmt::{self, Display},
    io::{self, Write},
    sync::atomic::Ordering::Relaxed,
    time::Duration,
};

use indicatif::{HumanBytes, ProgressBar, ProgressState, ProgressStyle};

pub fn error(message: impl Display) {
    say(format_args!("error: {message}"));
}

pub fn notice(message: impl Display) {
    say(format_args!("note: {message}"));
}

/// Writes a line to standard error. Part of it may come from a file or a site, so whatever could
/// drive a terminal is escaped.
pub fn say(message: impl Display) {
    let mut line = String::new();
    for c in message.to_string().chars() {
        if is_hidden(c) && c != '\n' {
            line.extend(c.escape_default())
        } else {
            line.push(c)
        }
    }
    line.push('\n');
    // There is nowhere left to report a failure to.
    _ = io::stderr().write_all(line.as_bytes());
}

/// A name as it is, or as a JSON string if it could break a line, drive a terminal, or be taken
/// for such a string.
pub fn plain(name: &str) -> Cow<'_, str> {
    if !name.starts_with('"') && !name.contains(is_hidden) {
        name.into()
    } else {
        json(name).into()
    }
}

/// A JSON string with nothing in it that could drive a terminal.
pub fn json(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    for c in serde_json::Value::from(text).to_string().chars() {
        if is_hidden(c) {
            out += &format!("\\u{:04x}", u32::from(c))
        } else {
            out.push(c)
        }
    }
    out
}

/// Control characters, line separators, and those that reorder the text around them.
fn is_hidden(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `1 site`, `1,200 sites`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let digits = number.try_into().unwrap_or(u64::MAX).to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    format!(
        "{} {noun}{}",
        groups.join(","),
        if digits == "1" { "" } else { "s" }
    )
}

/// Shows what long work is at, on a terminal only, until it is dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn start(stage: &'static str) -> Self {
        // Nothing shows for the first half second, so that quick commands do not flicker.
        let line = move |state: &ProgressState, out: &mut dyn fmt::Write| {
            if state.elapsed() >= Duration::from_millis(500) {
                let read = HumanBytes(crate::input::BYTES_READ.load(Relaxed));
                _ = write!(
                    out,
                    "{stage}, {} s{}",
                    state.elapsed().as_secs(),
                    if stage == READING {
                        format!(", {read}")
                    } else {
                        String::new()
                    }
                );
            }
        };
        let style = ProgressStyle::with_template("{line}")
            .expect("the template is valid")
            .with_key("line", line);
        let bar = ProgressBar::new_spinner().with_style(style);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(250));
        }
        Self(bar)
    }

    /// Does `work` under a stage's name.
    pub fn during<T>(stage: &'static str, work: impl FnOnce() -> T) -> T {
        let _progress = Self::start(stage);
        work()
    }
}

/// The stage that shows how much has been read.
pub const READING: &str = "reading";

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
