//! Lazy ranges of keys, values or items.
//!
//! An iterator borrows nothing from the map. It copies a few entries at a time, and after a change
//! throws those away and goes on from the last key that it gave.

use std::sync::OnceLock;

use cotrie::Iter;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::codec::{Object, key_bytes};
use crate::key_chunks::KeyChunk;
use crate::patience::Breather;
use crate::span::Span;
use crate::view::View;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Keys,
    Values,
    Items,
}

#[pyclass(frozen, subclass, module = "cotrie._native")]
pub struct Range {
    view: Py<View>,
    part: Part,
    span: Span,
    /// The source's version when it was first counted, and the count. `list()` asks twice.
    len: OnceLock<(u64, usize)>,
    first_keys: OnceLock<KeyChunk>,
}

impl Range {
    /// How it begins, if it is of a snapshot's keys.
    fn first_keys(&self, py: Python<'_>) -> PyResult<Option<&KeyChunk>> {
        let view = self.view.get();
        view.source.version()?;
        if self.part == Part::Keys
            && view.source.slot.writer.is_none()
            && self.first_keys.get().is_none()
        {
            let chunk = KeyChunk::read(py, view, &self.span, KeyChunk::FIRST_KEYS)?;
            self.first_keys.get_or_init(|| chunk);
        }
        Ok(self.first_keys.get())
    }
}

#[pymethods]
impl Range {
    /// `part` is 0 for keys, 1 for values and 2 for items.
    #[new]
    fn new(
        view: Py<View>,
        part: u8,
        prefix: Option<&Object<'_>>,
        start: Option<&Object<'_>>,
        stop: Option<&Object<'_>>,
    ) -> PyResult<Self> {
        view.get().source.version()?;
        let part = [Part::Keys, Part::Values, Part::Items][usize::from(part.min(2))];
        Ok(Self {
            view,
            part,
            span: Span::new(prefix, start, stop)?,
            len: OnceLock::new(),
            first_keys: OnceLock::new(),
        })
    }

    /// `list()` asks for this first, and a short range is read sooner than it is counted and read.
    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        match self.first_keys(py) {
            Ok(Some(KeyChunk { keys, rest: None })) => Ok(keys.bind(py).len()),
            _ => self._count(py),
        }
    }

    /// The length, with no entry read.
    fn _count(&self, py: Python<'_>) -> PyResult<usize> {
        let source = &self.view.get().source;
        let version = source.version()?;
        if let Some(&(_, len)) = self.len.get().filter(|(counted, _)| *counted == version) {
            return Ok(len);
        }
        let len = source.read(Some(py), |view| self.span.entries(view).len())? as usize;
        self.len.get_or_init(|| (version, len));
        Ok(len)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        match self.first_keys(py)? {
            Some(first) => first.iterate(py, &self.view),
            None => Ok(Bound::new(py, self._skipping(py, 0, false)?)?.into_any()),
        }
    }

    fn __reversed__(&self, py: Python<'_>) -> PyResult<RangeIterator> {
        self._skipping(py, 0, true)
    }

    /// An iterator that leaves out its first entries without reading them.
    fn _skipping(&self, py: Python<'_>, skip: u64, backwards: bool) -> PyResult<RangeIterator> {
        let source = &self.view.get().source;
        Ok(RangeIterator {
            view: self.view.clone_ref(py),
            part: self.part,
            backwards,
            rest: self.span.clone(),
            skip,
            version: source.version()?,
            additions: source.additions(),
            chunk: Chunk::default(),
            stride: 16,
            breather: Breather::default(),
        })
    }

    /// Whether `key` lies in the range, be it there or not.
    fn _spans(&self, key: &Object<'_>) -> PyResult<bool> {
        Ok(self.span.has(key_bytes(key)?.as_bytes()))
    }

    /// The snapshot or transaction that this is a part of.
    #[getter]
    fn mapping(&self, py: Python<'_>) -> Py<View> {
        self.view.clone_ref(py)
    }
}

#[derive(Default)]
struct Chunk {
    bytes: Vec<u8>,
    /// Where each key starts, where its value does, and where that ends.
    entries: Vec<[usize; 3]>,
    given: usize,
    is_last: bool,
}

impl Chunk {
    const MOST_BYTES: usize = 64 << 10;
    const MOST_ENTRIES: usize = 1024;

    fn fill(
        &mut self,
        mut from: Iter<'_>,
        part: Part,
        backwards: bool,
        most: usize,
    ) -> cotrie::Result<()> {
        self.entries.reserve(most);
        self.bytes.reserve(most * 16);
        while self.entries.len() < most && self.bytes.len() < Self::MOST_BYTES {
            let entry = match if backwards { from.next_back_ref() } else { from.next_ref() } {
                Ok(Some(entry)) => entry,
                Ok(None) => {
                    self.is_last = true;
                    break;
                }
                Err(error) if self.entries.is_empty() => return Err(error),
                // The next chunk meets it again, once the entries before it are given.
                Err(_) => break,
            };
            let start = self.bytes.len();
            self.bytes.extend_from_slice(entry.key);
            if part != Part::Keys {
                self.bytes.extend_from_slice(entry.value);
            }
            self.entries.push([start, start + entry.key.len(), self.bytes.len()]);
        }
        Ok(())
    }
}

#[pyclass(module = "cotrie._native")]
pub struct RangeIterator {
    view: Py<View>,
    part: Part,
    backwards: bool,
    /// The keys from the chunk on.
    rest: Span,
    skip: u64,
    /// The source's version when the chunk was read.
    version: u64,
    additions: u64,
    chunk: Chunk,
    /// How many entries the next chunk gets.
    stride: usize,
    breather: Breather,
}

impl RangeIterator {
    #[inline(never)]
    fn refill(&mut self, py: Python<'_>, version: u64) -> PyResult<()> {
        let Self { view, chunk, rest, .. } = self;
        let source = &view.get().source;
        if source.additions() != self.additions {
            return Err(PyRuntimeError::new_err(
                "a key was added during iteration; iterate over list(...) of the keys instead",
            ));
        }
        if let Some(last) = chunk.given.checked_sub(1) {
            let ends = [0, last].map(|index| chunk.entries[index]);
            rest.leave_out(ends.map(|[start, end, _]| &chunk.bytes[start..end]), self.backwards);
            self.skip = 0;
        }
        if self.version != version {
            self.stride = 1;
        } else if chunk.given > 0 {
            self.breather.breathe(py)?;
        }
        chunk.bytes.clear();
        chunk.entries.clear();
        (chunk.given, chunk.is_last, self.version) = (0, false, version);
        source.read(Some(py), |view| {
            let entries = match (rest.entries(view), self.skip) {
                (all, 0) => all,
                (all, skip) if self.backwards => all.offset_back(skip)?,
                (all, skip) => all.offset(skip)?,
            };
            chunk.fill(entries, self.part, self.backwards, self.stride)
        })?;
        self.stride = (8 * self.stride).min(Chunk::MOST_ENTRIES);
        Ok(())
    }
}

#[pymethods]
impl RangeIterator {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>> {
        let is_spent = self.chunk.given == self.chunk.entries.len();
        if is_spent && self.chunk.is_last {
            return Ok(None);
        }
        let version = self.view.get().source.version()?;
        if is_spent || version != self.version {
            self.refill(py, version)?;
        }
        let (chunk, codec) = (&mut self.chunk, self.view.get().codec.get());
        let Some(&[start, middle, end]) = chunk.entries.get(chunk.given) else { return Ok(None) };
        chunk.given += 1;
        let key = || codec.key(py, &chunk.bytes[start..middle]);
        let value = || codec.value(py, &chunk.bytes[middle..end]);
        Ok(Some(match self.part {
            Part::Keys => key()?,
            Part::Values => value()?,
            Part::Items => PyTuple::new(py, [key()?, value()?])?.into_any(),
        }))
    }
}
