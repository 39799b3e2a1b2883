//! A new file that is filled in private and then takes the index's name in one step.

use std::sync::Arc;

use super::blocks;
use super::data_file::DataFile;
use super::headers::Headers;
use super::image::{Image, Memory, Mode};
use super::protocol::Medium;
use super::site::Site;
use crate::bits::BitSet;
use crate::error::{Error, ErrorKind, Result};
use crate::format::header::{COPY_OFFSETS, Header, Identity, MAGIC, Plan};
use crate::format::layout::{HEADER_BYTES, Layout, live};
use crate::format::{BLOCK, TxnId};
use crate::os::hooks::point;
use crate::os::{self, Access, File, Map, Ownership, TempName};

/// The name and header of a file that is not yet the index. Dropping it removes the file.
#[derive(Debug)]
pub struct Draft {
    name: TempName,
    pub(super) header: Header,
}

impl Draft {
    /// Allocates a file of zeroes. Of the drafts made before, only the last may still be alive.
    pub(super) fn create(
        site: &mut Site,
        identity: Identity,
        plan: Plan,
        txn: TxnId,
        ownership: Option<Ownership>,
    ) -> Result<(Self, Image)> {
        let header = Header { identity, plan, write_features: 0, checkpoint: txn, salt: 0 };
        site.drafts += 1;
        let names = &site.names;
        let (file, name) = TempName::create(&names.draft(site.drafts), &names.data, ownership)?;
        let data = DataFile::new(file, &header, names, |file, len| {
            file.allocate(len)?;
            Map::shared(file, len)
        })
        .map_err(|error| error.at(&names.data))?;
        let changed = BitSet::new(data.layout.file_bytes / BLOCK);
        Ok((Self { name, header }, Image::new(Arc::new(data), txn, Mode::Direct(changed))))
    }

    /// Makes the file a durable, clean index.
    pub(super) fn seal(&self, image: &Image) -> Result<()> {
        let Mode::Direct(changed) = &image.mode else { unreachable!("a draft's image is direct") };
        let data = &image.data;
        for block in changed.iter() {
            data.store(image.layout().checksum_of(block), blocks::sum(image, block)?);
        }
        data.store(live::MAGIC, u64::from_le_bytes(MAGIC));
        data.store(live::PUBLISHED, self.header.checkpoint.0);
        for offset in COPY_OFFSETS {
            data.file.write_at(offset, &self.header.encode())?;
        }
        data.map.sync(&data.file, "draft")
    }

    /// Durably gives a sealed draft the index's name.
    pub(super) fn publish(self, site: &Site, replace: bool) -> Result<()> {
        self.name.rename(&site.names.data, replace)?;
        point("renamed the draft");
        os::sync_directory(&site.names.data, "index's name")
    }
}

/// Prepares the readers of `old` for its replacement. It comes before the rename, so a writer
/// that dies at any point leaves no reader behind on a file that has lost its name.
///
/// If forwards into `log` remain, a copy goes to the given end of `old`: the log's name is about to pass
/// on too, and the copy vanishes with the file when its last reader leaves.
pub(super) fn retire(old: &File, map: &Map, log: Option<(&File, u64)>) -> Result<()> {
    const STEP: u64 = 1 << 20;
    if let Some((log, end)) = log {
        for offset in (0..log.len()?).step_by(STEP as usize) {
            old.write_at(end + offset, &log.read_up_to(offset, STEP)?)?;
        }
    }
    map.store(live::EPOCH.0, map.load(live::EPOCH.0) | 1);
    point("warned the readers");
    Ok(())
}

/// The making of an index that does not continue another: by creation, a build or a copy.
#[derive(Debug)]
pub struct NewFile {
    // Dropped before the site, while the lock still covers the draft's name.
    draft: Option<Draft>,
    site: Site,
    /// The file to be replaced.
    old: Option<File>,
}

impl NewFile {
    /// Refuses a name that is taken, unless `replace` is set.
    pub fn new(site: Site, replace: bool) -> Result<Self> {
        if !replace && site.is_occupied()? {
            return Err(Error::new(&site.names.data, ErrorKind::AlreadyExists));
        }
        let old = File::open_if_present(&site.names.data, Access::Write)?;
        if old.as_ref().map_or(Ok(1), File::links)? > 1 {
            return Err(Error::new(&site.names.data, ErrorKind::HardLinked));
        }
        Ok(Self { draft: None, site, old })
    }

    pub fn site(&self) -> &Site {
        &self.site
    }

    /// Starts the file. It gets the permissions of the file that it replaces, or else `ownership`.
    pub fn draft(&mut self, plan: Plan, ownership: Option<Ownership>) -> Result<Image> {
        let identity = self.site.next_identity(self.old.as_ref())?;
        let ownership = self.old.as_ref().map(File::ownership).transpose()?.or(ownership);
        let (draft, image) = Draft::create(&mut self.site, identity, plan, TxnId(0), ownership)?;
        self.draft = Some(draft);
        Ok(image)
    }

    /// Publishes the image of the draft, and keeps the lock.
    pub fn publish(mut self, image: &Image) -> Result<Site> {
        let draft = self.draft.take().expect("an image comes from a draft");
        draft.seal(image)?;
        if let Some(old) = &self.old {
            self.retire(old)?;
        }
        draft.publish(&self.site, self.old.is_some())?;
        Ok(self.site)
    }

    /// The old file may be damaged, or no index at all, and may still have readers.
    fn retire(&self, old: &File) -> Result<()> {
        let (headers, len) = (Headers::read(old)?, old.len()?);
        if !headers.is_marked || len < HEADER_BYTES {
            return Ok(());
        }
        let unclosed = headers.header(old).ok().filter(|header| !header.is_clean());
        let layout = unclosed.map(|header| Layout::new(header.plan.geometry)).transpose()?;
        let end = layout.map(|layout| layout.file_bytes).filter(|&end| end <= len);
        retire(old, &Map::shared(old, HEADER_BYTES)?, end.map(|end| (&self.site.log, end)))
    }

    /// Publishes the image of the draft, and leaves it as the only file.
    pub fn finish(self, image: &Image) -> Result<()> {
        self.publish(image)?.remove_log()
    }
}
