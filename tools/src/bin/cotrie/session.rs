//! What every command sets up: the library's options, the progress bar, and the input.

use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::path::Path;

use anyhow::{Context, Result};
use cotrie::{Options, Progress, Snapshot, Stage};
use cotrie_tools::exit;
use cotrie_tools::input::{Input, Settings, Wants};
use cotrie_tools::interrupt::{self, Interruptible};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::args::Opening;

pub struct Session {
    options: Options,
    bar: Bar,
}

/// Shown once work has taken a moment, and only if standard error is a terminal.
#[derive(Clone)]
struct Bar(ProgressBar);

impl Bar {
    fn show(&self, doing: &'static str, done: u64, total: Option<u64>) {
        if self.0.elapsed().as_millis() < 300 {
            return;
        }
        if self.0.message() != doing {
            let template = if total.is_some() {
                "{msg:20} {wide_bar} {percent:>3}%"
            } else {
                "{msg:20} {bytes}"
            };
            self.0.set_style(
                ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()),
            );
            self.0.set_draw_target(ProgressDrawTarget::stderr());
            self.0.set_message(doing);
        }
        self.0.set_length(total.unwrap_or(u64::MAX));
        self.0.set_position(done);
    }

    fn report(&self, Progress { stage, done, total, .. }: Progress) -> ControlFlow<()> {
        let doing = match stage {
            Stage::Measure => "measuring",
            Stage::CheckBlocks => "checking blocks",
            Stage::CheckStructure => "checking structure",
            Stage::Copy => "copying",
            _ => "writing",
        };
        self.show(doing, done, Some(total));
        if interrupt::check().is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl Session {
    pub fn new(opening: &Opening) -> Self {
        let bar = Bar(ProgressBar::hidden());
        let reporter = bar.clone();
        let options = Options::new()
            .lock_timeout(opening.wait)
            .log_limit(opening.log_limit)
            .verify_on_open(opening.verify)
            .on_progress(move |progress| reporter.report(progress));
        Self { options, bar }
    }

    pub fn for_reading(&self) -> &Options {
        &self.options
    }

    /// From here on, Ctrl-C lets the command remove its files first.
    pub fn for_writing(&self) -> Result<Options> {
        interrupt::catch()?;
        Ok(self.options.clone())
    }

    pub fn snapshot(&self, index: &Path) -> Result<Snapshot> {
        let snapshot = self.options.open_reader(index)?.snapshot()?;
        self.clear_bar();
        Ok(snapshot)
    }

    /// The bar follows the reading.
    pub fn input(&self, path: &Path, settings: &Settings, wants: Wants) -> Result<Input> {
        let bar = self.bar.clone();
        Self::watched_input(path, settings, wants, move |done, total| {
            bar.show("reading", done, total)
        })
    }

    /// Before each read, which may wait, `watch` is told the bytes so far and in all.
    pub fn watched_input(
        path: &Path,
        settings: &Settings,
        wants: Wants,
        watch: impl FnMut(u64, Option<u64>) + 'static,
    ) -> Result<Input> {
        let file = match path == Path::new("-") {
            true => io::stdin().as_fd().try_clone_to_owned().map(File::from),
            false => File::open(path),
        };
        let file = file.with_context(|| format!("{}: cannot open", path.display()))?;
        let total = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
        Input::new(
            path,
            Watched { file: Interruptible(file), done: 0, total, watch },
            settings,
            wants,
        )
    }

    /// Runs something that prints, with the bar out of its way.
    pub fn printing<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.0.suspend(print)
    }

    pub fn say(&self, message: impl std::fmt::Display) {
        self.printing(|| exit::say(message));
    }

    pub fn clear_bar(&self) {
        self.bar.0.finish_and_clear();
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.clear_bar();
    }
}

struct Watched<W> {
    file: Interruptible<File>,
    done: u64,
    total: Option<u64>,
    watch: W,
}

impl<W: FnMut(u64, Option<u64>)> Read for Watched<W> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.watch)(self.done, self.total);
        self.file.read(buffer).inspect(|&len| self.done += len as u64)
    }
}
