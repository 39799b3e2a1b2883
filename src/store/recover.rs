//! Makes a file ready for a writer: it starts a log for a clean file, or recovers from the log.
//!
//! What the page cache shows may never have reached the disk, if the last writer was killed or its
//! sync failed. So whatever later steps rely on is written again and synced first.

use super::data_file::{DataFile, READY_BYTE};
use super::headers::{self, Headers};
use super::log_space::LogSpace;
use super::protocol::Medium;
use super::replay::{Target, replay};
use super::site::Site;
use super::survey::Survey;
use crate::error::{Error, ErrorKind, Kind, Result};
use crate::format::TxnId;
use crate::format::header::Header;
use crate::format::layout::live;
use crate::format::log::{FrameHeader, LogHeader, SECTOR};
use crate::os::{self, Access, File, Map};

/// The size of a new log, and the least limit on it.
pub const FIRST_LOG_BYTES: u64 = 16 << 10;

/// A file whose shared map is up to date, and whose header names the log at its site.
#[derive(Debug)]
pub struct Ready {
    pub header: Header,
    pub space: LogSpace,
    pub published: TxnId,
}

pub fn open(site: &mut Site, kind: Kind) -> Result<(DataFile, Ready)> {
    let file = File::open(&site.names.data, Access::Write)?;
    let headers = Headers::read(&file)?;
    let header = headers.header(&file)?;
    kind.require_of(header.plan.geometry.kind, file.path())?;
    if header.write_features != 0 {
        let bit = header.write_features.trailing_zeros();
        return Err(Error::new(file.path(), ErrorKind::UnknownFeature { bit, readable: true }));
    }
    if file.links()? > 1 {
        return Err(Error::new(file.path(), ErrorKind::HardLinked));
    }
    let survey = Survey::take(Some(&site.log), &header, headers.published)?.sound(&site.names)?;
    let data = DataFile::new(file, &header, &site.names, Map::shared)?;
    // A copy may have holes, and a replacement that was broken off leaves a log at the end.
    if data.file.len()? > data.layout.file_bytes {
        data.file.truncate(data.layout.file_bytes)?;
    }
    data.file.allocate(data.layout.file_bytes)?;
    let ready = if header.is_clean() {
        // An old log must outlive the header that needs it, and the new one must not arrive before
        // the file that it belongs to.
        if site.log.len()? > 0 {
            headers::write(&data, &header)?;
        }
        os::sync_directory(data.path(), "names before a new log")?;
        start(site, &data, header)?
    } else {
        recover(site, &data, header, &survey)?
    };
    Ok((data, ready))
}

/// Starts a log for a file that is clean on the disk.
pub fn start(site: &mut Site, data: &DataFile, clean: Header) -> Result<Ready> {
    let header = Header { salt: os::random(), ..clean };
    let log_header = LogHeader::new(header.identity, header.salt);
    site.start_log(log_header, FIRST_LOG_BYTES, data.file.ownership()?)?;
    data.store(live::SALT, header.salt);
    announce(data, header.checkpoint)?;
    headers::write(data, &header)?;
    Ok(Ready { header, space: LogSpace::new(FIRST_LOG_BYTES), published: header.checkpoint })
}

fn recover(site: &Site, data: &DataFile, header: Header, survey: &Survey) -> Result<Ready> {
    let log = &site.log;
    // A torn frame must not be completed by the sectors of a later one.
    for frame in &survey.torn {
        log.write_at(frame.offset(), &[0; SECTOR as usize])?;
    }
    // Only the last frame can be unsynced: the writer syncs each before it writes the next.
    if let Some(last) = survey.whole.last() {
        let mut bytes = log.read_up_to(last.offset(), last.frame_bytes())?;
        bytes.resize(last.frame_bytes() as usize, 0);
        log.write_at(last.offset(), &bytes)?;
    }
    log.sync("recovered log")?;
    // The log's space is about to be reused on the strength of this header's checkpoint.
    headers::write(data, &header)?;
    data.store(live::SALT, header.salt);
    replay(data, log, &survey.whole, Target::Shared)?;
    let published = survey.whole.last().map_or(header.checkpoint, FrameHeader::txn);
    announce(data, published)?;
    let mut space = LogSpace::new(log.len()?);
    survey.whole.iter().for_each(|&frame| space.occupy(frame));
    Ok(Ready { header, space, published })
}

/// Tells readers that the shared map can be trusted, and that a private one is about to go stale.
fn announce(data: &DataFile, published: TxnId) -> Result<()> {
    data.store(live::PUBLISHED, published.0);
    data.file.share_byte(READY_BYTE)?;
    data.store(live::EPOCH, (data.epoch() | 1).wrapping_add(1));
    Ok(())
}
