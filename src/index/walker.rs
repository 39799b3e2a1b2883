//! Going down the trie a byte at a time, as if its paths were not compressed.

use super::node::Item;
use crate::error::Result;
use crate::store::Image;

/// A place in the trie, from [`View::walker`](crate::View::walker). It is cheap to clone, so a
/// search can keep one for each branch.
///
#[doc = example!(words)]
/// let mut walker = words.walker()?;
/// assert!(walker.step(b'h')?);
/// assert_eq!(walker.next_bytes()?, b"ei");
/// let mut other = walker.clone();
/// assert!(other.step(b'e')? && other.is_key() && !walker.is_key());
#[doc = example!(end)]
#[derive(Clone, Debug)]
pub struct Walker<'a> {
    image: &'a Image,
    /// The node or leaf that is reached after `ahead`.
    pub(crate) item: Item,
    pub(crate) ahead: &'a [u8],
}

impl<'a> Walker<'a> {
    pub(crate) fn new(image: &'a Image) -> Result<Self> {
        Ok(Self { image, item: Item::root(image)?, ahead: &[] })
    }

    /// Goes down by `byte` if some key goes on that way, and otherwise stays. O(1) on average.
    ///
    #[doc = example!(words)]
    /// let mut walker = words.walker()?;
    /// assert!(!walker.step(b'x')? && walker.step(b's')?);
    #[doc = example!(end)]
    pub fn step(&mut self, byte: u8) -> Result<bool> {
        if let [next, rest @ ..] = self.ahead {
            if *next == byte {
                self.ahead = rest;
            }
            return Ok(*next == byte);
        }
        let Some(edge) = self.item.child(self.image, byte)? else { return Ok(false) };
        let item = Item::below(self.image, edge)?;
        (self.ahead, self.item) = (self.image.bytes(item.record.label())?, item);
        Ok(true)
    }

    /// Whether the bytes so far are a key.
    ///
    #[doc = example!(words)]
    /// assert!(!words.walker()?.is_key());
    #[doc = example!(end)]
    pub fn is_key(&self) -> bool {
        self.ahead.is_empty() && self.item.valued
    }

    /// The value, if the bytes so far are a key.
    ///
    #[doc = example!(words)]
    /// let mut walker = words.walker()?;
    /// walker.step(b'h')?;
    /// walker.step(b'e')?;
    /// assert_eq!(walker.value()?, Some(&b"1"[..]));
    #[doc = example!(end)]
    pub fn value(&self) -> Result<Option<&'a [u8]>> {
        self.is_key().then(|| self.item.record.value_bytes(self.image)).transpose()
    }

    /// The bytes that can follow, in order.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.walker()?.next_bytes()?, b"hs");
    #[doc = example!(end)]
    pub fn next_bytes(&self) -> Result<Vec<u8>> {
        if let [next, ..] = self.ahead {
            return Ok(vec![*next]);
        }
        let (mut children, mut bytes) = (self.item.children, Vec::new());
        while let Some(edge) = children.next(self.image)? {
            bytes.push(edge.symbol());
        }
        Ok(bytes)
    }
}
