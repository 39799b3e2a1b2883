//! The writer's handle.

use std::sync::{Arc, Mutex, Weak};
use std::thread;

use cotrie::{Batch, Process, TableSpec, Transaction};
use pyo3::prelude::*;

use crate::codec::{Bytes, Object};
use crate::error::{Failure, Outcome, locked, refuse_fork};
use crate::patience::{OnInterrupt, interruptibly};
use crate::source::{Slot, Source};
use crate::span::Span;

const CLOSED: Failure = Failure::Misuse("closed", "the index is closed");
const NESTED: Failure = Failure::Misuse(
    "nested",
    "this thread already has a write transaction; commit it or roll it back first",
);

/// One change of a batch, as `_batch.py` records it.
#[derive(FromPyObject)]
enum Change<'py> {
    Key(Bytes<'py>, Option<Bytes<'py>>, Option<u64>),
    Range(Option<Object<'py>>, Option<Object<'py>>),
    Prefix(Bytes<'py>),
}

/// Its locks are held only with the GIL, and never while waiting.
#[pyclass(frozen, module = "cotrie._native")]
pub struct Index {
    process: Process,
    index: Mutex<Option<Arc<cotrie::Index>>>,
    last_transaction: Mutex<Weak<Slot>>,
}

impl Index {
    pub fn new(index: cotrie::Index) -> Self {
        let index = Mutex::new(Some(Arc::new(index)));
        Self { process: Process::current(), index, last_transaction: Mutex::default() }
    }

    fn open(&self) -> Outcome<Arc<cotrie::Index>> {
        refuse_fork(self.process)?;
        locked(&self.index).clone().ok_or(CLOSED)
    }

    fn transaction(&self) -> Option<Arc<Slot>> {
        locked(&self.last_transaction).upgrade().filter(|slot| !slot.has_ended())
    }

    fn begin(&self, py: Python<'_>) -> PyResult<Transaction<'static>> {
        let index = self.open()?;
        if let Some(txn) = index.try_write_owned().map_err(Failure::from)? {
            return Ok(txn);
        }
        // The library cannot tell, if another thread waited on this one's behalf.
        if self.transaction().is_some_and(|slot| slot.writer == Some(thread::current().id())) {
            return Err(NESTED.into());
        }
        let txn = interruptibly(py, OnInterrupt::Leave, move || Ok(index.write_owned()?));
        // It may have been closed meanwhile.
        self.open()?;
        txn
    }

    /// The index, once no transaction that may last for any time is in the way.
    fn idle(&self, py: Python<'_>) -> PyResult<Arc<cotrie::Index>> {
        self.open()?;
        if self.transaction().is_some() {
            drop(self.begin(py)?);
        }
        Ok(self.open()?)
    }
}

#[pymethods]
impl Index {
    fn write(&self, py: Python<'_>) -> PyResult<Source> {
        let source = Source::of_transaction(self.begin(py)?);
        *locked(&self.last_transaction) = Arc::downgrade(&source.slot);
        Ok(source)
    }

    fn snapshot(&self) -> PyResult<Source> {
        Ok(Source::of_snapshot(self.open()?.snapshot().map_err(Failure::from)?))
    }

    fn apply(
        &self,
        py: Python<'_>,
        tables: Vec<(Option<String>, bool, Object<'_>)>,
    ) -> PyResult<()> {
        let mut batch = Batch::new();
        for (name, ranked, changes) in tables {
            let table = match name {
                Some(name) => batch.table(TableSpec::new(name).ranked(ranked)),
                None => batch.main_table(),
            };
            for change in changes.try_iter()? {
                match change?.extract()? {
                    Change::Key(key, value, weight) => match (key.as_bytes(), value, weight) {
                        (key, Some(value), Some(weight)) => {
                            table.insert_weighted(key, value.as_bytes(), weight)
                        }
                        (key, Some(value), None) => table.insert(key, value.as_bytes()),
                        (key, None, Some(weight)) => table.set_weight(key, weight),
                        (key, None, None) => table.remove(key),
                    },
                    Change::Range(start, stop) => {
                        table.remove_range(Span::new(None, start.as_ref(), stop.as_ref())?.bounds())
                    }
                    Change::Prefix(prefix) => table.remove_prefix(prefix.as_bytes()),
                };
                py.check_signals()?;
            }
        }
        let index = self.idle(py)?;
        Ok(py.detach(move || index.apply(batch)).map_err(Failure::from)?)
    }

    fn checkpoint(&self, py: Python<'_>) -> PyResult<()> {
        let index = self.idle(py)?;
        Ok(py.detach(move || index.checkpoint()).map_err(Failure::from)?)
    }

    fn compact(&self, py: Python<'_>, size_limit: Option<u64>) -> PyResult<()> {
        let index = self.idle(py)?;
        interruptibly(py, OnInterrupt::Wait, move || match size_limit {
            Some(bytes) => Ok(index.compact_to_size(bytes)?),
            None => Ok(index.compact()?),
        })
    }

    /// Rolls back the transaction that is under way. A forked child has nothing to close.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        if !self.process.is_current() {
            return Ok(());
        }
        let (index, transaction) = (locked(&self.index).take(), self.transaction());
        let closed = py.detach(move || {
            transaction.inspect(|slot| slot.orphan());
            // If another thread is in a call, the index closes when that returns.
            index.and_then(Arc::into_inner).map_or(Ok(()), cotrie::Index::close)
        });
        Ok(closed.map_err(Failure::from)?)
    }

    #[getter]
    fn closed(&self) -> bool {
        self.open().is_err()
    }
}
