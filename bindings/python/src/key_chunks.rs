//! The keys of a snapshot, a tuple at a time.
//!
//! A snapshot does not change, so nothing need be checked from one key to the next, and Python can go
//! through each tuple by itself. That is several times as quick as a call for each key.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyTuple;

use crate::codec::{Object, key_bytes};
use crate::error::Failure;
use crate::patience::Breather;
use crate::span::Span;
use crate::view::View;

/// The first keys of a span.
pub struct KeyChunk {
    pub keys: Py<PyTuple>,
    /// The keys after them, unless there are known to be none.
    pub rest: Option<Span>,
}

impl KeyChunk {
    /// Enough for most prefixes, and few enough to waste if only one is wanted.
    pub const FIRST_KEYS: usize = 64;
    const MOST_KEYS: usize = 1024;
    const MOST_BYTES: usize = 64 << 10;

    pub fn read(py: Python<'_>, view: &View, span: &Span, most: usize) -> PyResult<Self> {
        // No lock is held, so a finaliser that runs meanwhile may do as it likes.
        let (snapshot, codec) = (view.source.snapshot(py)?, view.codec.get());
        let (mut entries, mut keys, mut bytes) =
            (span.entries(&snapshot), Vec::with_capacity(most), 0);
        let last = loop {
            match entries.next_ref() {
                Ok(Some(entry)) => {
                    keys.push(codec.key(py, entry.key)?);
                    bytes += entry.key.len();
                    if keys.len() == most || bytes >= Self::MOST_BYTES {
                        break keys.last();
                    }
                }
                Ok(None) => break None,
                Err(error) if keys.is_empty() => return Err(Failure::from(error).into()),
                // The next chunk meets it again, once the keys before it are given.
                Err(_) => break keys.last(),
            }
        };
        let rest = keys.first().zip(last).map(|(first, last)| -> PyResult<Span> {
            let mut rest = span.clone();
            rest.leave_out([key_bytes(first)?.as_bytes(), key_bytes(last)?.as_bytes()], false);
            Ok(rest)
        });
        let rest = rest.transpose()?;
        Ok(Self { keys: PyTuple::new(py, keys)?.unbind(), rest })
    }

    /// An iterator over these keys and the rest.
    pub fn iterate<'py>(&self, py: Python<'py>, view: &Py<View>) -> PyResult<Object<'py>> {
        static FLATTEN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let Some(rest) = self.rest.clone() else {
            return self.keys.bind(py).as_any().try_iter().map(Bound::into_any);
        };
        let flatten = FLATTEN.get_or_try_init(py, || {
            py.import("itertools")?.getattr("chain")?.getattr("from_iterable").map(Bound::unbind)
        })?;
        let (view, first) = (view.clone_ref(py), Some(self.keys.clone_ref(py)));
        flatten.bind(py).call1((KeyChunks {
            view,
            first,
            rest: Some(rest),
            breather: Breather::default(),
        },))
    }
}

#[pyclass(module = "cotrie._native")]
struct KeyChunks {
    view: Py<View>,
    first: Option<Py<PyTuple>>,
    rest: Option<Span>,
    breather: Breather,
}

#[pymethods]
impl KeyChunks {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    /// It never raises, since `chain` would then drop it and end in silence. `chain` may also drop it
    /// during this call, so the call holds a reference of its own.
    fn __next__<'py>(
        mut this: PyRefMut<'py, Self>,
        py: Python<'py>,
    ) -> PyResult<Option<Object<'py>>> {
        match this.next_keys(py) {
            Ok(keys) => Ok(keys.map(|keys| keys.into_bound(py).into_any())),
            Err(error) => Ok(Some(Bound::new(py, Raising(Some(error)))?.into_any())),
        }
    }
}

impl KeyChunks {
    fn next_keys(&mut self, py: Python<'_>) -> PyResult<Option<Py<PyTuple>>> {
        let (None, Some(span)) = (&self.first, &self.rest) else { return Ok(self.first.take()) };
        self.breather.breathe(py)?;
        let chunk = KeyChunk::read(py, self.view.get(), span, KeyChunk::MOST_KEYS)?;
        self.rest = chunk.rest;
        Ok(Some(chunk.keys))
    }
}

/// In the place of a tuple: it raises once, and is then empty.
#[pyclass(module = "cotrie._native")]
struct Raising(Option<PyErr>);

#[pymethods]
impl Raising {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(mut this: PyRefMut<'_, Self>) -> PyResult<Option<bool>> {
        this.0.take().map_or(Ok(None), Err)
    }
}
