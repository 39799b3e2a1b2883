//! The handle on a write transaction.

use std::ops::Deref;

use super::View;
use crate::error::Result;
use crate::index::update::Updater;
use crate::store::Lease;

/// Changes that become durable and visible together, or not at all. Dropping it rolls them back.
///
/// Its reads are [`View`]'s, and see its own changes. An error about an argument or a full index
/// changes nothing, and the transaction can go on. After any other it can only be dropped.
///
#[doc = example!(index)]
/// let mut txn = index.write()?;
/// txn.insert("him", "5")?;
/// assert_eq!(txn.prefix("hi").count(), 2);
/// drop(txn);
/// assert_eq!(index.get("him")?, None);
#[doc = example!(end)]
#[derive(Debug)]
#[must_use = "a transaction is rolled back unless it is committed"]
pub struct Transaction<'a> {
    view: View,
    updater: Updater<'a>,
}

impl<'a> Transaction<'a> {
    pub(super) fn begin(mut lease: Lease<'a>) -> Result<Self> {
        Ok(Self { view: View { image: lease.begin()? }, updater: Updater::new(lease) })
    }

    /// Stores `value` under `key`, and tells whether the key is new. In a ranked index a new key
    /// weighs 0 and an old one keeps its weight. The amortised cost follows the two lengths.
    ///
    /// # Errors
    /// [`OutOfRange`](crate::ErrorKind::OutOfRange) past [`MAX_KEY_LEN`](crate::MAX_KEY_LEN) or
    /// [`MAX_VALUE_LEN`](crate::MAX_VALUE_LEN), and [`Full`](crate::ErrorKind::Full) past the
    /// index's capacity.
    ///
    #[doc = example!(index)]
    /// let mut txn = index.write()?;
    /// assert!(txn.insert("it", "5")?);
    /// assert!(!txn.insert("it", [0, 6])?);
    #[doc = example!(end)]
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<bool> {
        self.updater.insert(&mut self.view.image, key.as_ref(), value.as_ref(), None)
    }

    /// Like [`insert`](Self::insert), with a weight of up to [`MAX_WEIGHT`](crate::MAX_WEIGHT). The
    /// index must be ranked.
    ///
    #[doc = example!(index)]
    /// let mut txn = index.write()?;
    /// txn.insert_weighted("help", "", 70)?;
    /// assert_eq!(txn.weight("help")?, Some(70));
    #[doc = example!(end)]
    pub fn insert_weighted(
        &mut self,
        key: impl AsRef<[u8]>,
        value: impl AsRef<[u8]>,
        weight: u64,
    ) -> Result<bool> {
        self.require_ranked()?;
        self.updater.insert(&mut self.view.image, key.as_ref(), value.as_ref(), Some(weight))
    }

    /// Changes the weight of `key`, and tells whether it is there. The index must be ranked.
    ///
    #[doc = example!(index)]
    /// let mut txn = index.write()?;
    /// assert!(txn.set_weight("he", 9)?);
    /// assert_eq!(txn.heaviest("")?.next().unwrap()?.key, b"he");
    #[doc = example!(end)]
    pub fn set_weight(&mut self, key: impl AsRef<[u8]>, weight: u64) -> Result<bool> {
        self.require_ranked()?;
        self.updater.set_weight(&mut self.view.image, key.as_ref(), weight)
    }

    /// Removes `key`, and tells whether it was there. Its room is reused once no snapshot needs it.
    ///
    #[doc = example!(index)]
    /// let mut txn = index.write()?;
    /// assert!(txn.remove("he")? && !txn.remove("h")?);
    #[doc = example!(end)]
    pub fn remove(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
        self.updater.remove(&mut self.view.image, key.as_ref())
    }

    /// Removes every key that starts with `prefix`, and returns how many there were.
    ///
    #[doc = example!(index)]
    /// assert_eq!(index.write()?.remove_prefix("h")?, 3);
    #[doc = example!(end)]
    pub fn remove_prefix(&mut self, prefix: impl AsRef<[u8]>) -> Result<u64> {
        self.updater.remove_prefix(&mut self.view.image, prefix.as_ref())
    }

    /// Makes the changes durable, and then visible. This takes one sync, unless the file has to be
    /// rewritten or a checkpoint is due.
    ///
    /// # Errors
    /// After [`LogFull`](crate::ErrorKind::LogFull) nothing has changed. After
    /// [`Io`](crate::ErrorKind::Io) the next open finds either all of the changes or none.
    ///
    #[doc = example!(index)]
    /// let mut txn = index.write()?;
    /// txn.insert("it", "5")?;
    /// txn.commit()?;
    /// assert!(index.get("it")?.is_some());
    #[doc = example!(end)]
    pub fn commit(self) -> Result<()> {
        self.updater.lease.commit(self.view.image)
    }
}

impl Deref for Transaction<'_> {
    type Target = View;

    #[inline]
    fn deref(&self) -> &View {
        &self.view
    }
}
