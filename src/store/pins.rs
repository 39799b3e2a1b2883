//! Pins: shared locks on the byte that has a commit's number, which tell the writer what readers
//! still need. They take no write permission and no table of readers, and end with the process.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::{Arc, Mutex, PoisonError};

use super::data_file::DataFile;
use crate::error::Result;
use crate::format::TxnId;
use crate::os::Process;

/// The pins of one open file. The system does not count locks, so this does.
#[derive(Debug)]
pub struct Pins {
    pub data: Arc<DataFile>,
    counts: Mutex<BTreeMap<TxnId, usize>>,
    pub process: Process,
}

/// While this lives, the state after its commit and all later states stay readable.
#[derive(Debug)]
pub struct Pin {
    pins: Arc<Pins>,
    txn: TxnId,
}

impl Pins {
    pub fn new(data: DataFile) -> Arc<Self> {
        Arc::new(Self {
            data: Arc::new(data),
            counts: Mutex::default(),
            process: Process::current(),
        })
    }

    pub fn pin(self: &Arc<Self>, txn: TxnId) -> Result<Pin> {
        match self.counts.lock().unwrap_or_else(PoisonError::into_inner).entry(txn) {
            Entry::Occupied(mut count) => *count.get_mut() += 1,
            Entry::Vacant(count) => {
                self.data.file.share_byte(txn.0)?;
                count.insert(1);
            }
        }
        Ok(Pin { pins: Arc::clone(self), txn })
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        if !self.pins.process.is_current() {
            return;
        }
        let mut counts = self.pins.counts.lock().unwrap_or_else(PoisonError::into_inner);
        if let Entry::Occupied(mut count) = counts.entry(self.txn) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
                self.pins.data.file.release_byte(self.txn.0);
            }
        }
    }
}
