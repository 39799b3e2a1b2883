//! Searches. Each is described first, and then run to its end or its limit without the GIL.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use cotrie::search::{Automaton, AutomatonExt, Find, Folding, Fuzzy, Occurrence, Regex};
use cotrie::{Entry, OwnedEntry, Snapshot};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyList;

use crate::codec::Object;
use crate::error::{Failure, os_error};
use crate::patience::{Breather, OnInterrupt, interruptibly, is_cancelled};
use crate::span::Span;
use crate::view::View;

/// An entry, with its distance or with where it starts and ends in a text.
type Hit = (OwnedEntry, [usize; 2]);
type Hits = cotrie::Result<Vec<Hit>>;
/// The distance, weight and key of the last result of the page before.
type After = Option<(u32, u64, Vec<u8>)>;

fn collect<T>(
    found: impl Iterator<Item = cotrie::Result<T>>,
    limit: usize,
    hit: impl Fn(T) -> Hit,
) -> Hits {
    found.take(limit).take_while(|_| !is_cancelled()).map(|found| found.map(&hit)).collect()
}

fn plain(entry: Entry<'_>) -> Hit {
    (entry.into(), [0, 0])
}

fn distant((distance, entry): (u32, Entry<'_>)) -> Hit {
    (entry.into(), [distance as usize, 0])
}

fn placed(found: Occurrence<'_>) -> Hit {
    (found.entry.into(), [found.start, found.end])
}

/// An automaton or a text that ends as soon as the caller is interrupted.
struct Stoppable<T>(T);

impl<A: Automaton> Automaton for Stoppable<A> {
    type State = A::State;

    fn start(&self) -> A::State {
        self.0.start()
    }

    fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
        self.0.step(state, byte).filter(|_| !is_cancelled())
    }

    fn is_match(&self, state: &A::State) -> bool {
        self.0.is_match(state)
    }

    fn next_byte(&self, state: &A::State, from: u8) -> Option<u8> {
        self.0.next_byte(state, from)
    }
}

impl<R: Read> Read for Stoppable<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if is_cancelled() { Ok(0) } else { self.0.read(buffer) }
    }
}

/// What all searches have in common. The results are keys or, with `details`, tuples of the key, the
/// value, the weight and two numbers.
#[pyclass(frozen, module = "cotrie._native")]
pub struct Search {
    view: Py<View>,
    limit: usize,
    details: bool,
    folding: Folding,
}

impl Search {
    /// A search that `is_bounded` by its limit alone is spared a thread if that is small.
    fn run<'py>(
        &self,
        py: Python<'py>,
        is_bounded: bool,
        search: impl FnOnce(&cotrie::View, usize) -> Hits + Send + 'static,
    ) -> PyResult<Bound<'py, PyList>> {
        self.run_if(py, is_bounded && self.limit <= 1000, search)
    }

    fn run_if<'py>(
        &self,
        py: Python<'py>,
        is_brief: bool,
        search: impl FnOnce(&cotrie::View, usize) -> Hits + Send + 'static,
    ) -> PyResult<Bound<'py, PyList>> {
        let (view, limit) = (self.view.get(), self.limit);
        let (source, codec) = (view.source.clone(), view.codec.get());
        let work = move || source.read(None, |view| search(view, limit));
        let hits = match is_brief {
            true => py.detach(work)?,
            false => interruptibly(py, OnInterrupt::Leave, work)?,
        };
        let (results, mut breather) = (PyList::empty(py), Breather::default());
        for (count, (entry, [first, second])) in hits.into_iter().enumerate() {
            let key = codec.key(py, &entry.key)?;
            if self.details {
                let value = codec.value(py, &entry.value)?;
                results.append((key, value, entry.weight, first, second))?;
            } else {
                results.append(key)?;
            }
            if count % 1024 == 1023 {
                breather.breathe(py)?;
            }
        }
        Ok(results)
    }

    fn finding(&self, all: bool, whole_words: bool) -> Find {
        Find::new().all(all).whole_words(whole_words).folding(self.folding)
    }
}

#[pymethods]
impl Search {
    #[new]
    #[pyo3(signature = (view, limit, details, case = false, accents = false, composition = false))]
    fn new(
        view: Py<View>,
        limit: usize,
        details: bool,
        case: bool,
        accents: bool,
        composition: bool,
    ) -> Self {
        let foldings = [
            (case, Folding::CASE),
            (accents, Folding::ACCENTS),
            (composition, Folding::COMPOSITION),
        ];
        let folding =
            foldings.iter().filter(|one| one.0).fold(Folding::NONE, |all, one| all | one.1);
        Self { view, limit, details, folding }
    }

    fn fuzzy<'py>(
        &self,
        py: Python<'py>,
        order: &str,
        word: &str,
        edits: (u32, bool, usize, usize),
        after: After,
    ) -> PyResult<Bound<'py, PyList>> {
        let (distance, transpose, exact_start, chars_per_edit) = edits;
        let query = Fuzzy::new(word, distance).map_err(Failure::from)?.folding(self.folding);
        let query =
            query.transpose(transpose).exact_start(exact_start).chars_per_edit(chars_per_edit);
        // Few whole keys are within two edits of a word.
        let is_brief = distance <= 2 && (order != "complete" || self.limit <= 1000);
        let completes = order == "complete";
        if order == "keys" {
            return self.run_if(py, is_brief, move |view, limit| {
                collect(view.fuzzy(&query), limit, distant)
            });
        }
        self.run_if(py, is_brief, move |view, limit| {
            let mut found = if completes { view.complete(&query) } else { view.closest(&query) };
            if let Some((distance, weight, key)) = after {
                found = found.after(distance, weight, key);
            }
            collect(found, limit, distant)
        })
    }

    fn heaviest<'py>(
        &self,
        py: Python<'py>,
        prefix: Vec<u8>,
        after: After,
    ) -> PyResult<Bound<'py, PyList>> {
        self.run(py, after.is_none(), move |view, limit| {
            let mut found = view.heaviest(prefix)?;
            if let Some((_, weight, key)) = after {
                found = found.after(weight, key);
            }
            collect(found, limit, plain)
        })
    }

    fn folded<'py>(
        &self,
        py: Python<'py>,
        text: String,
        whole: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let folding = self.folding;
        self.run_if(py, whole || self.limit <= 1000, move |view, limit| match whole {
            true => collect(view.get_folded(&text, folding), limit, plain),
            false => collect(view.prefix_folded(&text, folding), limit, plain),
        })
    }

    fn regex<'py>(
        &self,
        py: Python<'py>,
        pattern: String,
        span: (Option<Object<'py>>, Option<Object<'py>>, Option<Object<'py>>),
        by_weight: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let span = Span::new(span.0.as_ref(), span.1.as_ref(), span.2.as_ref())?;
        self.run(py, false, move |view, limit| {
            let automaton = Stoppable(Regex::new(&pattern)?.within(span.bounds()));
            match by_weight {
                true => collect(view.search_heaviest(automaton)?, limit, plain),
                false => collect(view.search(automaton), limit, plain),
            }
        })
    }

    fn find<'py>(
        &self,
        py: Python<'py>,
        text: PyBackedBytes,
        all: bool,
        whole_words: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let options = self.finding(all, whole_words);
        self.run_if(py, text.len() <= 4096, move |view, limit| {
            collect(view.find_in_reader(Stoppable(&*text), options), limit, placed)
        })
    }

    fn find_in_file<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
        all: bool,
        whole_words: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        // Opening a pipe waits for its writer.
        let name = path.clone();
        let file = interruptibly(py, OnInterrupt::Leave, move || Ok(File::open(name)))?;
        let (file, options) =
            (file.map_err(|error| os_error(&error, &path))?, self.finding(all, whole_words));
        self.run(py, false, move |view, limit| {
            collect(view.find_in_reader(Stoppable(file), options), limit, placed)
        })
    }

    fn combine<'py>(
        &self,
        py: Python<'py>,
        operation: &str,
        others: Vec<Bound<'py, View>>,
    ) -> PyResult<Bound<'py, PyList>> {
        let others: Vec<Arc<Snapshot>> =
            others.iter().map(|other| other.get().source.snapshot(py)).collect::<Result<_, _>>()?;
        let combine = match operation {
            _ if others.is_empty() => return Err(PyValueError::new_err("give another snapshot")),
            "union" => cotrie::View::union,
            "intersection" => cotrie::View::intersection,
            _ => cotrie::View::difference,
        };
        self.run(py, false, move |view, limit| {
            let found =
                others[1..].iter().fold(combine(view, &others[0]), |all, one| all.with(one));
            collect(found, limit, plain)
        })
    }
}
