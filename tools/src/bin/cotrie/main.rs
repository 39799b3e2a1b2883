//! The `cotrie` command.

mod args;
mod change;
mod export;
mod maintain;
mod print;
mod query;
mod session;

use std::process::ExitCode;

use anyhow::Result;
use clap::CommandFactory;
use cotrie_tools::exit::{self, Status};

use crate::args::{Cli, Command};
use crate::session::Session;

fn main() -> ExitCode {
    exit::finish("cotrie", run(exit::parse_arguments()))
}

fn run(cli: Cli) -> Result<Status> {
    let session = &Session::new(&cli.opening);
    match cli.command {
        Command::Build(args) => change::build(session, &args),
        Command::Create(args) => change::create(session, &args),
        Command::Put(args) => change::put(session, &args),
        Command::Del(args) => change::del(session, &args),
        Command::Load(args) => change::load(session, &args),
        Command::Get(args) => query::get(session, &args),
        Command::List(args) => query::list(session, &args),
        Command::Prefixes(args) => query::prefixes(session, &args),
        Command::Fuzzy(args) => query::fuzzy(session, &args),
        Command::Grep(args) => query::grep(session, &args),
        Command::Complete(args) => query::complete(session, &args),
        Command::Export(args) => export::export(session, &args),
        Command::Plan(args) => maintain::plan(&args, cli.opening.log_limit),
        Command::Compact(args) => maintain::compact(session, &args),
        Command::Backup(args) => maintain::backup(session, &args),
        Command::Verify(args) => maintain::verify(session, &args),
        Command::Salvage(args) => maintain::salvage(session, &args),
        Command::Completions { shell } => exit::print_completions(shell, Cli::command()),
    }
}
