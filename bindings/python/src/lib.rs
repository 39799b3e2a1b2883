//! The native part of the Python package: what is too hot for Python, and what must hold whatever a
//! Python program does. Defaults, docstrings and conveniences are in `python/cotrie`.
//!
//! No Python code runs while one of the locks here is held. Even making a tuple or an exception can
//! run a finaliser, so only `bytes`, `str` and `int` objects are made under a lock.

// Each file uses only those before it.
mod error;

mod codec;
mod patience;

mod source;
mod span;

mod view;

mod key_chunks;

mod range;
mod search;
mod transaction;

mod builder;
mod index;
mod reader;

mod settings;

#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        builder::Builder,
        codec::Codec,
        index::Index,
        range::{Range, RangeIterator},
        reader::Reader,
        search::Search,
        settings::Settings,
        source::Source,
        transaction::Writable,
        view::View,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
