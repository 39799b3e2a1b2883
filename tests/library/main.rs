//! The library through its public interface, in one process.

mod model;
