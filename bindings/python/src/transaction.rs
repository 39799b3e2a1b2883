//! The base class of transactions and their tables: changes.

use pyo3::prelude::*;

use crate::codec::{self, Codec, Object, key_bytes};
use crate::source::Source;
use crate::span::Span;
use crate::view::{View, key_error};

#[pyclass(frozen, subclass, mapping, extends = View, module = "cotrie._native")]
pub struct Writable {
    source: Source,
    codec: Py<Codec>,
}

#[pymethods]
impl Writable {
    #[new]
    fn new(py: Python<'_>, source: &Source, codec: Py<Codec>) -> PyClassInitializer<Self> {
        PyClassInitializer::from(View::new(source, codec.clone_ref(py)))
            .add_subclass(Self { source: source.clone(), codec })
    }

    /// Store `value` under `key`, and return whether the key is new.
    ///
    /// Without a `weight`, a new key weighs 0 and an old one keeps its weight.
    #[pyo3(signature = (key, value, weight = None))]
    fn put(
        &self,
        key: &Object<'_>,
        value: &Object<'_>,
        weight: Option<&Object<'_>>,
    ) -> PyResult<bool> {
        let (key, value) = (key_bytes(key)?, self.codec.get().encode_value(value)?);
        let weight = weight.map(codec::weight).transpose()?;
        let is_new = self.source.change(Some(key.py()), |table| match weight {
            Some(weight) => table.insert_weighted(key.as_bytes(), value.as_bytes(), weight),
            None => table.insert(key.as_bytes(), value.as_bytes()),
        })?;
        if is_new {
            self.source.note_addition();
        }
        Ok(is_new)
    }

    fn __setitem__(&self, key: &Object<'_>, value: &Object<'_>) -> PyResult<()> {
        self.put(key, value, None).map(drop)
    }

    /// Remove `key`, and return whether it was there.
    fn delete(&self, key: &Object<'_>) -> PyResult<bool> {
        let key = key_bytes(key)?;
        Ok(self.source.change(Some(key.py()), |table| table.remove(key.as_bytes()))?)
    }

    fn __delitem__(&self, key: &Object<'_>) -> PyResult<()> {
        if self.delete(key)? { Ok(()) } else { Err(key_error(key)) }
    }

    /// Change the weight of `key` and keep its value, or raise KeyError.
    fn set_weight(&self, key: &Object<'_>, weight: &Object<'_>) -> PyResult<()> {
        let (bytes, weight) = (key_bytes(key)?, codec::weight(weight)?);
        match self
            .source
            .change(Some(key.py()), |table| table.set_weight(bytes.as_bytes(), weight))?
        {
            true => Ok(()),
            false => Err(key_error(key)),
        }
    }

    /// Add `amount` to the weight of `key` and return the new weight, or raise KeyError.
    ///
    /// The amount may be negative. The weight stops at 0 and at 2**63 - 1.
    #[pyo3(signature = (key, amount = 1))]
    fn add_weight(&self, key: &Object<'_>, amount: i64) -> PyResult<u64> {
        let bytes = key_bytes(key)?;
        let add = |weight: u64| weight.saturating_add_signed(amount).min(cotrie::MAX_WEIGHT);
        let weight = self
            .source
            .change(Some(key.py()), |table| table.update_weight(bytes.as_bytes(), add))?;
        weight.ok_or_else(|| key_error(key))
    }

    fn _delete_span(
        &self,
        py: Python<'_>,
        prefix: Option<&Object<'_>>,
        start: Option<&Object<'_>>,
        stop: Option<&Object<'_>>,
    ) -> PyResult<u64> {
        let span = Span::new(prefix, start, stop)?;
        Ok(py.detach(|| self.source.change(None, |table| table.remove_range(span.bounds())))?)
    }

    fn _drop_table(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        Ok(py.detach(|| self.source.transact(None, |txn| txn.drop_table(name)))?)
    }

    fn _rename_table(&self, py: Python<'_>, old: &str, new: &str) -> PyResult<()> {
        Ok(self.source.transact(Some(py), |txn| txn.rename_table(old, new))?)
    }

    fn _settle(&self, py: Python<'_>) -> PyResult<()> {
        Ok(py.detach(|| self.source.slot.settle())?)
    }

    fn _commit(&self, py: Python<'_>) -> PyResult<()> {
        Ok(py.detach(|| self.source.slot.commit())?)
    }
}
