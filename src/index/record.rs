//! Reading and composing records.

use zerocopy::IntoBytes;

use crate::error::{Kind, Result};
use crate::format::record::{Form, LongHeader, MAX_MEDIUM, MAX_WEIGHT, RecordRef, WEIGHT_BYTES};
use crate::format::{Granule, granules_for};
use crate::store::{Image, Memory, Plain, Span};

/// A record whose lengths are known. It is two words, so that it stays in registers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record {
    /// Its granule, above the length of its header in the low byte.
    place: u64,
    /// The length of its value, above that of its label in the low 16 bits.
    lengths: u64,
}

impl Record {
    #[inline(always)]
    pub fn read(memory: &impl Memory, record: RecordRef) -> Result<Self> {
        let (form, at) = (record.form(), record.at());
        let (label, value): (usize, usize) = match form {
            Form::Short { label, value } => (label, value),
            Form::Medium => memory.array(at).map(|[l, v]| (l.into(), v.into()))?,
            Form::Long => {
                let header = long_header(memory, at)?;
                (header.label_len.into(), header.value_len.get() as usize)
            }
        };
        Ok(Self::new(at, form, label, value))
    }

    /// A record that is not in the long form, and the bytes of its label and value.
    #[inline(always)]
    pub fn plain(plain: Plain<'_>, record: RecordRef) -> Option<(Self, &[u8])> {
        let (form, at) = (record.form(), record.at());
        let (label, value): (usize, usize) = match form {
            Form::Short { label, value } => (label, value),
            Form::Medium => {
                let [label, value] = *plain.bytes(Span { at, skip: 0, len: 2 })?.first_chunk()?;
                (label.into(), value.into())
            }
            Form::Long => return None,
        };
        let bytes = plain.bytes(Span { at, skip: form.header_len(), len: label + value })?;
        Some((Self::new(at, form, label, value), bytes))
    }

    #[inline(always)]
    fn new(at: Granule, form: Form, label: usize, value: usize) -> Self {
        Self { place: at.0 << 8 | form.header_len() as u64, lengths: (value << 16 | label) as u64 }
    }

    #[inline(always)]
    pub fn label(self) -> Span {
        let (skip, len) = (usize::from(self.place as u8), usize::from(self.lengths as u16));
        Span { at: Granule(self.place >> 8), skip, len }
    }

    #[inline(always)]
    pub fn value_len(self) -> usize {
        (self.lengths >> 16) as usize
    }

    #[inline(always)]
    pub fn value(self, memory: &impl Memory) -> Result<Span> {
        let (label, len) = (self.label(), self.value_len());
        Ok(match self.value_is_apart() {
            false => Span { at: label.at, skip: label.skip + label.len, len },
            true => Span { at: long_header(memory, label.at)?.value_at(), skip: 0, len },
        })
    }

    #[inline(always)]
    pub fn value_bytes(self, image: &Image) -> Result<&[u8]> {
        image.bytes(self.value(image)?)
    }

    #[inline(always)]
    fn value_is_apart(self) -> bool {
        self.value_len() > MAX_MEDIUM
    }

    /// Where the weight would start.
    fn end(self) -> usize {
        self.label().skip
            + self.label().len
            + if self.value_is_apart() { 0 } else { self.value_len() }
    }

    /// The weight of a record that has a value; 0 if the index is not ranked.
    #[inline]
    pub fn weight(self, image: &Image) -> Result<u64> {
        if !is_ranked(image) {
            return Ok(0);
        }
        let bytes =
            image.bytes(Span { at: self.label().at, skip: self.end(), len: WEIGHT_BYTES })?;
        Ok(bytes.first_chunk().copied().map_or(0, u64::from_le_bytes) & MAX_WEIGHT)
    }

    /// The start and length in granules of the record itself.
    pub fn extent(self, image: &Image, valued: bool) -> (Granule, u64) {
        let weight = if valued && is_ranked(image) { WEIGHT_BYTES } else { 0 };
        (self.label().at, granules_for(self.end() + weight))
    }

    /// The same for its value, which takes none unless it lies apart.
    pub fn value_extent(self, image: &Image) -> Result<(Granule, u64)> {
        let value = self.value(image)?;
        Ok((value.at, if self.value_is_apart() { granules_for(value.len) } else { 0 }))
    }

    /// The value, for a record that is to take this one's place.
    pub fn keep_value(self, image: &Image) -> Result<Value<'_>> {
        match self.value_is_apart() {
            true => self.value(image).map(Value::Apart),
            false => self.value_bytes(image).map(Value::Inline),
        }
    }
}

#[inline(always)]
fn long_header(memory: &impl Memory, at: Granule) -> Result<LongHeader> {
    Ok(zerocopy::transmute!(memory.array::<{ size_of::<LongHeader>() }>(at)?))
}

#[inline]
pub fn is_ranked(image: &Image) -> bool {
    image.layout().geometry.kind == Kind::Ranked
}

#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    /// At most [`MAX_MEDIUM`] bytes.
    Inline(&'a [u8]),
    /// A longer one, which is in the heap already.
    Apart(Span),
}

/// What a new record is to hold.
#[derive(Clone, Copy, Debug)]
pub struct Content<'a> {
    pub label: &'a [u8],
    /// The value and the weight, if the record is a key's.
    pub entry: Option<(Value<'a>, u64)>,
}

impl Content<'_> {
    #[inline]
    fn parts(&self) -> (Form, &[u8], Span) {
        let (inline, value) = match self.entry {
            None => (&[][..], Span::default()),
            Some((Value::Inline(bytes), _)) => {
                (bytes, Span { len: bytes.len(), ..Span::default() })
            }
            Some((Value::Apart(span), _)) => (&[][..], span),
        };
        (Form::of(self.label.len(), value.len), inline, value)
    }

    #[inline]
    pub fn granules(&self, ranked: bool) -> u64 {
        let (form, inline, _) = self.parts();
        let weight = if ranked && self.entry.is_some() { WEIGHT_BYTES } else { 0 };
        granules_for(form.header_len() + self.label.len() + inline.len() + weight)
    }

    /// Replaces the contents of `buffer` with the record.
    #[inline]
    pub fn encode(&self, ranked: bool, buffer: &mut Vec<u8>) -> Form {
        let (form, inline, value) = self.parts();
        buffer.clear();
        match form {
            Form::Short { .. } => {}
            Form::Medium => buffer.extend([self.label.len() as u8, value.len as u8]),
            Form::Long => {
                buffer.extend(LongHeader::new(self.label.len(), value.len, value.at).as_bytes());
            }
        }
        buffer.extend_from_slice(self.label);
        buffer.extend_from_slice(inline);
        if let (true, Some((_, weight))) = (ranked, self.entry) {
            buffer.extend(weight.to_le_bytes());
        }
        form
    }
}
