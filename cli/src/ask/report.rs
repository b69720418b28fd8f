//! One line of standard output per query, as text or as JSON, and its reasons on standard error.

use std::io::{self, BufWriter, StdoutLock, Write};

use farreach_cluster::{Outcome, Response, SiteNames, printable_name};
use farreach_core::Step;

use crate::{Status, console};

pub struct Report {
    out: BufWriter<StdoutLock<'static>>,
    form: OutputForm,
    /// The name of the batch, if the queries are from one.
    batch: Option<String>,
    status: Status,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutputForm {
    Text,
    Json,
}

impl OutputForm {
    pub fn of_json_flag(is_given: bool) -> Self {
        if is_given { Self::Json } else { Self::Text }
    }
}

/// Standard output, with a buffer that suits many short lines.
pub fn buffered_stdout() -> BufWriter<StdoutLock<'static>> {
    BufWriter::with_capacity(64 << 10, io::stdout().lock())
}

impl Report {
    pub fn new(form: OutputForm) -> Self {
        Self {
            out: buffered_stdout(),
            form,
            batch: None,
            status: Status::Yes,
        }
    }

    pub fn of_batch(name: &str, form: OutputForm) -> Self {
        let mut report = Self::new(form);
        report.batch = Some(name.into());
        report
    }

    /// The greatest status of the responses so far.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Flushes at the end, since whoever writes the queries may be waiting for these lines.
    pub fn print(&mut self, responses: impl IntoIterator<Item = Response>) -> io::Result<()> {
        for response in responses {
            self.status = self.status.max(status_of(response.outcome()));
            match self.form {
                OutputForm::Text => write_text(&mut self.out, &response)?,
                OutputForm::Json => writeln!(self.out, "{}", response.to_json())?,
            }
            self.say_more(&response)?;
        }
        self.out.flush()
    }

    /// Flushing first keeps each of these beside its line on a terminal.
    fn say_more(&mut self, response: &Response) -> io::Result<()> {
        match response.outcome() {
            Outcome::Error(bad) => {
                self.out.flush()?;
                console::error(format_args!("{}{bad}", self.origin(response)));
            }
            Outcome::Unknown(unknown) => {
                self.out.flush()?;
                let reason = response.sites().describe(unknown);
                console::notice(format_args!("{}{reason}", self.origin(response)));
            }
            _ => {}
        }
        if let (Some(stats), OutputForm::Text) = (response.stats(), self.form) {
            self.out.flush()?;
            console::stats(stats);
        }
        Ok(())
    }

    fn origin(&self, response: &Response) -> String {
        match (&self.batch, response.line()) {
            (Some(name), Some(line)) => format!("{name} line {line}: "),
            _ => String::new(),
        }
    }
}

fn status_of(outcome: &Outcome) -> Status {
    match outcome.known() {
        Some(true) => Status::Yes,
        Some(false) => Status::No,
        None if matches!(outcome, Outcome::Error(_)) => Status::Error,
        None => Status::Unknown,
    }
}

fn write_text(out: &mut impl Write, response: &Response) -> io::Result<()> {
    match response.outcome() {
        Outcome::Exists(true) => writeln!(out, "true"),
        Outcome::Exists(false) => writeln!(out, "false"),
        Outcome::Distance(length) => writeln!(out, "{length}"),
        Outcome::Path(walk) => {
            write!(out, "{}", printable_name(&walk.from))?;
            for step in &walk.steps {
                write_step(out, step, response.sites())?;
            }
            writeln!(out)
        }
        Outcome::Unreachable => writeln!(out, "unreachable"),
        Outcome::Error(_) => writeln!(out, "error"),
        _ => writeln!(out, "unknown"),
    }
}

/// As in ` -[knows 3 @north]-> Walt`.
fn write_step(out: &mut impl Write, step: &Step, sites: &SiteNames) -> io::Result<()> {
    let tail = if step.inverse { "<-" } else { "-" };
    let head = if step.inverse { "-" } else { "->" };
    write!(out, " {tail}[")?;
    if let Some(label) = &step.label {
        write!(out, "{} ", printable_name(label))?;
    }
    if let Some(weight) = step.weight {
        write!(out, "{weight} ")?;
    }
    write!(out, "@{}]{head} ", printable_name(sites.name(step.site)))?;
    match &step.to {
        Some(node) => write!(out, "{}", printable_name(node)),
        None => write!(out, "(withheld)"),
    }
}
