//! Records: a label, a value and, for a key of a ranked index, a weight, in that order.
//!
//! Short lengths are in the reference, so most records have no header and an empty one takes no
//! room. A long value lies in an extent of its own, and stays there when its label changes.

use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::Granule;

/// The greatest length of a key, in bytes: 65,535.
///
#[doc = example!(index)]
/// assert!(index.write()?.insert(vec![0; cotrie::MAX_KEY_LEN + 1], "").is_err());
#[doc = example!(end)]
pub const MAX_KEY_LEN: usize = u16::MAX as usize;
/// The greatest length of a value, in bytes: 1 GiB.
///
#[doc = example!(index)]
/// assert!(index.write()?.insert("big", vec![0; cotrie::MAX_VALUE_LEN + 1]).is_err());
#[doc = example!(end)]
pub const MAX_VALUE_LEN: usize = 1 << 30;
/// The greatest weight of a key: 2⁶³ − 1.
///
#[doc = example!(index)]
/// assert!(index.write()?.set_weight("he", cotrie::MAX_WEIGHT + 1).is_err());
#[doc = example!(end)]
pub const MAX_WEIGHT: u64 = i64::MAX as u64;
/// The longest label or value of a record that is not in the long form.
pub const MAX_MEDIUM: usize = u8::MAX as usize;
pub const WEIGHT_BYTES: usize = 8;

const MEDIUM: u8 = 0xf0;
const LONG: u8 = 0xf1;

/// The 45 bits that locate a record: a shape and a granule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecordRef(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// No header.
    Short { label: usize, value: usize },
    /// The two lengths come first, a byte each.
    Medium,
    /// A [`LongHeader`] comes first. A value longer than [`MAX_MEDIUM`] is elsewhere.
    Long,
}

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct LongHeader {
    pub label_len: U16,
    pub value_len: U32,
    value_at: [u8; 6],
}

impl LongHeader {
    pub fn new(label_len: usize, value_len: usize, value_at: Granule) -> Self {
        let [value_at @ .., _, _] = value_at.0.to_le_bytes();
        Self {
            label_len: (label_len as u16).into(),
            value_len: (value_len as u32).into(),
            value_at,
        }
    }

    pub fn value_at(&self) -> Granule {
        Granule(self.value_at.iter().rev().fold(0, |at, &byte| at << 8 | u64::from(byte)))
    }
}

impl Form {
    #[inline]
    pub fn of(label: usize, value: usize) -> Self {
        if label < 15 && value < 16 {
            Self::Short { label, value }
        } else if label.max(value) <= MAX_MEDIUM {
            Self::Medium
        } else {
            Self::Long
        }
    }

    #[inline(always)]
    pub fn header_len(self) -> usize {
        match self {
            Self::Short { .. } => 0,
            Self::Medium => 2,
            Self::Long => size_of::<LongHeader>(),
        }
    }
}

impl RecordRef {
    #[inline]
    pub fn new(form: Form, at: Granule) -> Self {
        let shape = match form {
            Form::Short { label, value } => (label << 4 | value) as u8,
            Form::Medium => MEDIUM,
            Form::Long => LONG,
        };
        Self(at.0 << 8 | u64::from(shape))
    }

    #[inline(always)]
    pub fn form(self) -> Form {
        match self.0 as u8 {
            shape @ ..MEDIUM => {
                Form::Short { label: usize::from(shape >> 4), value: usize::from(shape & 15) }
            }
            MEDIUM => Form::Medium,
            _ => Form::Long,
        }
    }

    #[inline(always)]
    pub fn at(self) -> Granule {
        Granule(self.0 >> 8)
    }
}
