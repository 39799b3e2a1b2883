//! Opens an index for reading, with read permission alone and whatever the writer is doing.
//!
//! The shared map can be trusted if the file is clean or a live writer has recovered it, and from
//! then on for as long as the machine and its disk hold up. Otherwise the reader recovers in a private map.

use std::sync::Arc;

use super::data_file::{DataFile, Private, has_ready_writer};
use super::headers::Headers;
use super::pins::Pins;
use super::replay::replay_privately;
use super::site::Names;
use super::survey::Survey;
use crate::error::{Error, ErrorKind, Result};
use crate::os::hooks::point;
use crate::os::{self, Access, File, Map};

/// A reader's hold on one file.
#[derive(Debug)]
pub struct Attachment {
    pub pins: Arc<Pins>,
}

impl Attachment {
    pub fn open(names: &Names) -> Result<Self> {
        // Only a writer that arrives or leaves during an attempt spoils it.
        const ATTEMPTS: usize = 1000;
        for _ in 0..ATTEMPTS {
            let file = File::open(&names.data, Access::Read)?;
            let (id, before) = (file.id(), Headers::read(&file)?);
            point("read the headers");
            let attempt = Self::attempt(names, file, &before);
            if attempt.as_ref().is_ok_and(|attachment| attachment.data().private.is_none()) {
                return attempt;
            }
            let file = File::open(&names.data, Access::Read)?;
            let after = Headers::read(&file)?;
            if (file.id(), &after.copies, after.epoch) == (id, &before.copies, before.epoch) {
                return attempt;
            }
        }
        Err(Error::new(&names.data, ErrorKind::Locked))
    }

    fn attempt(names: &Names, file: File, headers: &Headers) -> Result<Self> {
        let header = headers.header(&file)?;
        let shared = |file: File| {
            let data = DataFile::new(file, &header, names, |f, len| Map::read_only(f, 0, len))?;
            Ok(Self { pins: Pins::new(data) })
        };
        if has_ready_writer(&file)? {
            return shared(file);
        }
        let log = match File::open_if_present(&names.log, Access::Read) {
            // A writer that is starting has not yet given its log the index's permissions.
            Err(_) if header.is_clean() => None,
            log => log?,
        };
        let survey = Survey::take(log.as_ref(), &header, headers.published)?.sound(names)?;
        if header.is_clean() && headers.published == header.checkpoint.0 {
            return shared(file);
        }
        point("surveyed the log");
        let mut data = DataFile::new(file, &header, names, Map::private)?;
        let txn = replay_privately(&data, &header, log.as_ref(), &survey.whole)?;
        data.private = Some(Private { checkpoint: header.checkpoint, txn, epoch: headers.epoch });
        Ok(Self { pins: Pins::new(data) })
    }

    pub fn data(&self) -> &Arc<DataFile> {
        &self.pins.data
    }

    /// Whether this still shows the newest commit. It takes a system call only if a writer has
    /// warned that it is about to replace the file.
    #[inline]
    pub fn is_current(&self) -> Result<bool> {
        let data = self.data();
        let epoch = data.epoch();
        if data.private.is_some_and(|private| private.epoch != epoch) {
            return Ok(false);
        }
        Ok(epoch % 2 == 0 || os::file_id(data.path())? == Some(data.file.id()))
    }
}
