//! Ranges of keys. `RangeBounds` would leave the key type ambiguous for `..` and for references.

use std::ops::{
    Bound, Range, RangeBounds, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive,
};

/// What [`View::range`](crate::View::range) takes: any of the standard ranges, or a pair of
/// [`Bound`]s, over anything that is bytes. It cannot be implemented outside this crate.
///
#[doc = example!(words)]
/// use std::ops::Bound::{Excluded, Unbounded};
///
/// let last_seen = String::from("hers");
/// assert_eq!(words.range((Excluded(&last_seen), Unbounded)).count(), 2);
/// assert_eq!(words.range(&last_seen..).count(), 3);
/// assert_eq!(words.range(..).count(), 4);
#[doc = example!(end)]
pub trait KeyRange: Sealed {}

impl<R: Sealed> KeyRange for R {}

pub trait Sealed {
    /// The lower bound and the upper.
    fn bounds(&self) -> [Bound<Vec<u8>>; 2];
}

impl Sealed for RangeFull {
    fn bounds(&self) -> [Bound<Vec<u8>>; 2] {
        [Bound::Unbounded, Bound::Unbounded]
    }
}

macro_rules! key_ranges {
    ($($range:ty),*) => {$(
        impl<K: AsRef<[u8]>> Sealed for $range {
            fn bounds(&self) -> [Bound<Vec<u8>>; 2] {
                let owned = |key: &K| key.as_ref().to_vec();
                [self.start_bound().map(owned), self.end_bound().map(owned)]
            }
        }
    )*};
}

key_ranges!(
    Range<K>,
    RangeFrom<K>,
    RangeInclusive<K>,
    RangeTo<K>,
    RangeToInclusive<K>,
    (Bound<K>, Bound<K>)
);
