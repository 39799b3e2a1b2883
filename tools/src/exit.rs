//! What both commands do at their start and end: arguments, messages and exit codes.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use cotrie::ErrorKind;

use crate::{interrupt, text};

/// How a command ended, if not with an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    NothingFound = 1,
    Damaged = 3,
}

const ERROR: u8 = 2;

impl Status {
    pub fn found(any: bool) -> Self {
        if any { Self::Done } else { Self::NothingFound }
    }
}

/// Writes one line to standard error. It may quote input, so it is escaped like any output.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{}", text::escaped(message.to_string().as_bytes()));
}

/// Reports how `program` ended.
pub fn finish(program: &str, outcome: anyhow::Result<Status>) -> ExitCode {
    interrupt::die_if_interrupted();
    let error = match outcome {
        Ok(status) => return ExitCode::from(status as u8),
        Err(error) => error,
    };
    if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let kind = error.downcast_ref::<cotrie::Error>().map(cotrie::Error::kind);
    say(format_args!("{program}: {error:#}"));
    ExitCode::from(if matches!(kind, Some(ErrorKind::Damaged(_))) {
        Status::Damaged as u8
    } else {
        ERROR
    })
}

/// Parses the command line. clap quotes a bad argument as it is, so its errors are escaped here.
pub fn parse_arguments<A: clap::Parser>() -> A {
    A::try_parse().unwrap_or_else(|error| {
        if !error.use_stderr() {
            error.exit();
        }
        error.render().to_string().lines().for_each(say);
        std::process::exit(ERROR.into())
    })
}

pub fn print_completions(
    shell: clap_complete::Shell,
    mut command: clap::Command,
) -> anyhow::Result<Status> {
    // The generator panics if it cannot write, so it gets a buffer.
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    io::stdout().write_all(&script)?;
    Ok(Status::Done)
}
