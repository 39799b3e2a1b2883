//! Opens a file as a reader would or, if its log is at fault or its heap cut short, as well as
//! can be done.

use crate::error::{Damage, Error, ErrorKind, Result};
use crate::format::header::Header;
use crate::format::layout::Layout;
use crate::format::log::FrameHeader;
use crate::format::{BLOCK, TxnId};
use crate::os::{Access, File};
use crate::store::headers::Headers;
use crate::store::survey::Survey;
use crate::store::{Image, Names, Pin, Source, blocks, private_image};

/// The header and the log, as they are at about one moment.
#[derive(Debug)]
pub struct Files {
    pub data: File,
    pub headers: Headers,
    pub log: Option<File>,
}

impl Files {
    pub fn open(names: &Names) -> Result<Self> {
        let data = File::open(&names.data, Access::Read)?;
        let headers = Headers::read(&data)?;
        Ok(Self { data, headers, log: File::open_if_present(&names.log, Access::Read)? })
    }

    pub fn header(&self) -> Result<Header> {
        self.headers.header(&self.data)
    }

    pub fn survey(&self) -> Result<Survey> {
        Survey::take(self.log.as_ref(), &self.header()?, self.headers.published)
    }

    /// Whether no writer has changed the header, or replaced the file, since this was opened.
    pub fn are_current(&self, names: &Names) -> Result<bool> {
        let now = Self::open(names)?;
        Ok(now.data.id() == self.data.id() && now.headers.copies == self.headers.copies)
    }
}

#[derive(Debug)]
pub struct Opened {
    pub image: Image,
    _pin: Option<Pin>,
    /// Why a reader would refuse the file.
    pub damage: Vec<Damage>,
    /// Where the file ends, if it is cut short.
    cut_at: Option<u64>,
}

impl Opened {
    /// Fails if there is no header to go by.
    pub fn open(names: &Names) -> Result<Self> {
        match Source::open(names.clone(), None).and_then(|source| source.snapshot()) {
            Ok((image, pin)) => {
                Ok(Self { image, _pin: Some(pin), damage: Vec::new(), cut_at: None })
            }
            Err(error) => Self::despite(names, error),
        }
    }

    fn despite(names: &Names, error: Error) -> Result<Self> {
        let files = Files::open(names)?;
        let (ErrorKind::Damaged(_), Ok(header)) = (error.kind(), files.header()) else {
            return Err(error);
        };
        let survey = files.survey()?;
        let (layout, len) = (Layout::new(header.plan.geometry)?, files.data.len()?);
        let cut_at = (len < layout.file_bytes).then_some(len);
        // The checksums come just before the heap, and without them nothing can be believed.
        // With neither fault, the file has just been replaced by a sound one.
        if len < layout.heap || (survey.damage.is_none() && cut_at.is_none()) {
            return Err(error);
        }
        let frames = if header.is_clean() { &[][..] } else { &survey.whole };
        let image = |frames: &[FrameHeader]| {
            private_image(files.data.duplicate()?, &header, names, files.log.as_ref(), frames)
        };
        // After a power cut every frame helps. After a kill the file already has them all, and
        // those before a gap would undo some of it. The checksums tell which it was.
        let is_gap = |pair: &[FrameHeader]| pair[0].txn().next() != pair[1].txn();
        let after_gap = frames.windows(2).rposition(is_gap).map_or(0, |before| before + 1);
        let mut best = image(frames)?;
        if !frames.is_empty() {
            let bad_blocks = |image: &Image| {
                blocks::all(image).filter(|&block| blocks::check(image, block).is_err()).count()
            };
            let tail_lost =
                frames.last().map(FrameHeader::txn) < Some(TxnId(files.headers.published));
            let other = image(if tail_lost { &[] } else { &frames[after_gap..] })?;
            if bad_blocks(&other) <= bad_blocks(&best) {
                best = other;
            }
        }
        let cut_short = cut_at.map(|len| Damage::cut_short(len, layout.file_bytes));
        let damage = survey.damage.into_iter().chain(cut_short).collect();
        Ok(Self { image: best, _pin: None, damage, cut_at })
    }

    /// Whether the file holds all of a block. That it does not is damage enough.
    pub fn has_block(&self, block: u64) -> bool {
        self.cut_at.is_none_or(|len| (block + 1) * BLOCK <= len)
    }
}
