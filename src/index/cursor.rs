//! A place among the keys that moves either way. It has a scan for each direction, and turns round
//! by seeking its own key in the other. Their paths are on the heap, so depth costs no stack.

use super::reverse_scan::ReverseScan;
use super::scan::Scan;
use crate::error::Result;
use crate::store::Image;

/// A key, borrowed from a cursor, and its value, borrowed from the map.
type Pair<'cursor, 'a> = Option<(&'cursor [u8], &'a [u8])>;

/// A place among the keys, from [`View::cursor`](crate::View::cursor).
///
/// Each move returns the key and value that the cursor then stands on. The key is lent from the
/// cursor's own buffer, which makes this the fastest way to scan. A cursor that has run off one end
/// comes back if it is moved the other way. After an error it returns nothing until it seeks again.
///
#[doc = example!(words)]
/// let mut cursor = words.cursor();
/// assert_eq!(cursor.seek("hi")?, Some((&b"his"[..], &b"3"[..])));
/// assert_eq!(cursor.move_prev()?.unwrap().0, b"hers");
/// assert_eq!(cursor.seek_back("z")?.unwrap().0, b"she");
/// assert_eq!(cursor.move_next()?, None);
#[doc = example!(end)]
#[derive(Clone, Debug)]
pub struct Cursor<'a> {
    image: &'a Image,
    place: Place,
    scan: Scan<'a>,
    reverse: ReverseScan<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    New,
    BeforeFirst,
    /// On the key of `scan`.
    OnScan,
    /// On the key of `reverse`.
    OnReverse,
    AfterLast,
    Failed,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(image: &'a Image) -> Self {
        let (scan, reverse) = (Scan::new(image), ReverseScan::new(image));
        Self { image, place: Place::New, scan, reverse }
    }

    /// The key and value that the cursor stands on.
    ///
    #[doc = example!(words)]
    /// let mut cursor = words.cursor();
    /// assert_eq!(cursor.current(), None);
    /// cursor.move_next()?;
    /// assert_eq!(cursor.current().unwrap().0, b"he");
    #[doc = example!(end)]
    #[inline]
    pub fn current(&self) -> Pair<'_, 'a> {
        match self.place {
            Place::OnScan => Some((self.scan.key(), self.scan.value)),
            Place::OnReverse => Some((&self.reverse.key, self.reverse.value)),
            _ => None,
        }
    }

    /// The weight of the key that the cursor stands on. It is 0 on no key, and if the index is
    /// not ranked.
    ///
    #[doc = example!(words)]
    /// let mut cursor = words.cursor();
    /// cursor.seek("she")?;
    /// assert_eq!(cursor.weight()?, 4);
    #[doc = example!(end)]
    #[inline]
    pub fn weight(&self) -> Result<u64> {
        match self.place {
            Place::OnScan => self.scan.record.weight(self.image),
            Place::OnReverse => self.reverse.item.record.weight(self.image),
            _ => Ok(0),
        }
    }

    /// Moves to the first key at or after `key`. The cost follows the key's length.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek("i")?.unwrap().0, b"she");
    #[doc = example!(end)]
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<Pair<'_, 'a>> {
        self.go_on(|scan, _| scan.seek(key.as_ref()))
    }

    /// Moves to the last key at or before `key`.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek_back("i")?.unwrap().0, b"his");
    #[doc = example!(end)]
    pub fn seek_back(&mut self, key: impl AsRef<[u8]>) -> Result<Pair<'_, 'a>> {
        self.go_back(|reverse, _| reverse.seek(key.as_ref()))
    }

    /// Moves to the next key; a new cursor moves to the first.
    ///
    #[doc = example!(words)]
    /// let (mut cursor, mut bytes) = (words.cursor(), 0);
    /// while let Some((key, value)) = cursor.move_next()? {
    ///     bytes += key.len() + value.len();
    /// }
    /// assert_eq!(bytes, 16);
    #[doc = example!(end)]
    #[inline(always)]
    pub fn move_next(&mut self) -> Result<Pair<'_, 'a>> {
        if self.place == Place::OnScan && self.scan.stride() {
            return Ok(Some((self.scan.key(), self.scan.value)));
        }
        self.move_next_with_care()?;
        Ok(self.current())
    }

    #[inline(never)]
    fn move_next_with_care(&mut self) -> Result<Pair<'_, 'a>> {
        match self.place {
            Place::OnScan => self.go_on(|scan, _| scan.advance()),
            Place::OnReverse => {
                self.go_on(|scan, reverse| Ok(scan.seek(&reverse.key)? && scan.advance()?))
            }
            Place::New | Place::BeforeFirst => self.seek([]),
            Place::AfterLast | Place::Failed => Ok(None),
        }
    }

    /// Moves to the previous key; a new cursor moves to the last.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().move_prev()?.unwrap().0, b"she");
    #[doc = example!(end)]
    pub fn move_prev(&mut self) -> Result<Pair<'_, 'a>> {
        match self.place {
            Place::OnReverse => self.go_back(|reverse, _| reverse.retreat()),
            Place::OnScan => {
                self.go_back(|reverse, scan| Ok(reverse.seek(scan.key())? && reverse.retreat()?))
            }
            Place::New | Place::AfterLast => self.go_back(|reverse, _| reverse.seek_last()),
            Place::BeforeFirst | Place::Failed => Ok(None),
        }
    }

    /// Makes a move, which tells whether it found a key.
    #[inline(always)]
    fn go_on(
        &mut self,
        movement: impl FnOnce(&mut Scan<'a>, &ReverseScan<'a>) -> Result<bool>,
    ) -> Result<Pair<'_, 'a>> {
        self.place = Place::Failed;
        let is_found = movement(&mut self.scan, &self.reverse)?;
        self.place = if is_found { Place::OnScan } else { Place::AfterLast };
        Ok(is_found.then(|| (self.scan.key(), self.scan.value)))
    }

    fn go_back(
        &mut self,
        movement: impl FnOnce(&mut ReverseScan<'a>, &Scan<'a>) -> Result<bool>,
    ) -> Result<Pair<'_, 'a>> {
        self.place = Place::Failed;
        let is_found = movement(&mut self.reverse, &self.scan)?;
        self.reverse.read_value()?;
        self.place = if is_found { Place::OnReverse } else { Place::BeforeFirst };
        Ok(self.current())
    }
}
