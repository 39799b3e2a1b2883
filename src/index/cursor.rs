//! A place among the keys that moves either way. It has a walk for each direction, and turns round
//! by seeking its own key in the other. Their paths are on the heap, so depth costs no stack.

use super::backward::Backward;
use super::forward::Forward;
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
    forward: Forward<'a>,
    backward: Backward<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    New,
    BeforeFirst,
    /// On the key of the forward walk.
    Forward,
    /// On the key of the backward walk.
    Backward,
    AfterLast,
    Failed,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(image: &'a Image) -> Self {
        let (forward, backward) = (Forward::new(image), Backward::new(image));
        Self { image, place: Place::New, forward, backward }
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
            Place::Forward => Some((self.forward.key(), self.forward.value)),
            Place::Backward => Some((&self.backward.key, self.backward.value)),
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
            Place::Forward => self.forward.record.weight(self.image),
            Place::Backward => self.backward.item.record.weight(self.image),
            _ => Ok(0),
        }
    }

    /// Moves to the first key at or after `key`. The cost follows the key's length.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek("i")?.unwrap().0, b"she");
    #[doc = example!(end)]
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<Pair<'_, 'a>> {
        self.go_forward(|forward, _| forward.seek(key.as_ref()))
    }

    /// Moves to the last key at or before `key`.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek_back("i")?.unwrap().0, b"his");
    #[doc = example!(end)]
    pub fn seek_back(&mut self, key: impl AsRef<[u8]>) -> Result<Pair<'_, 'a>> {
        self.go_backward(|backward, _| backward.seek(key.as_ref()))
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
        if self.place == Place::Forward && self.forward.stride() {
            return Ok(Some((self.forward.key(), self.forward.value)));
        }
        self.move_next_with_care()?;
        Ok(self.current())
    }

    #[inline(never)]
    fn move_next_with_care(&mut self) -> Result<Pair<'_, 'a>> {
        match self.place {
            Place::Forward => self.go_forward(|forward, _| forward.advance()),
            Place::Backward => {
                self.go_forward(|forward, backward| forward.seek_past(&backward.key))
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
            Place::Backward => self.go_backward(|backward, _| backward.retreat()),
            Place::Forward => self.go_backward(|backward, forward| {
                Ok(backward.seek(forward.key())? && backward.retreat()?)
            }),
            Place::New | Place::AfterLast => self.go_backward(|backward, _| backward.seek_last()),
            Place::BeforeFirst | Place::Failed => Ok(None),
        }
    }

    /// Makes a move, which tells whether it found a key.
    #[inline(always)]
    fn go_forward(
        &mut self,
        movement: impl FnOnce(&mut Forward<'a>, &Backward<'a>) -> Result<bool>,
    ) -> Result<Pair<'_, 'a>> {
        self.place = Place::Failed;
        let is_found = movement(&mut self.forward, &self.backward)?;
        self.place = if is_found { Place::Forward } else { Place::AfterLast };
        Ok(is_found.then(|| (self.forward.key(), self.forward.value)))
    }

    fn go_backward(
        &mut self,
        movement: impl FnOnce(&mut Backward<'a>, &Forward<'a>) -> Result<bool>,
    ) -> Result<Pair<'_, 'a>> {
        self.place = Place::Failed;
        let is_found = movement(&mut self.backward, &self.forward)?;
        self.backward.read_value()?;
        self.place = if is_found { Place::Backward } else { Place::BeforeFirst };
        Ok(self.current())
    }
}
