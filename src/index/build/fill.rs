//! Fills a draft with tables whose entries come in order, in one pass.

use crate::error::Result;
use crate::format::bundle::tag;
use crate::format::bundle_writer::Item;
use crate::format::edge::Head;
use crate::format::paged;
use crate::format::totals::Total;
use crate::format::word::Row;
use crate::index::assembler::Assembler;
use crate::index::catalogue::Listing;
use crate::index::node::Root;
use crate::index::node_writer::{NodeWriter, Tools, overflow};
use crate::progress::{Monitor, Stage};
use crate::store::{Changes, Image, Reach, Workspace};
use crate::trie::placer::Placer;

/// It starts with the table that has no name.
pub struct Filler<'a> {
    changes: Changes<'a>,
    tools: Tools,
    assembler: Assembler,
    monitor: &'a Monitor,
    /// At least the number of entries that are to come.
    expected: u64,
    /// The table being filled: its root's row if that is fixed, or else its name and types.
    table: Result<Row, (String, String)>,
    root: Root,
    listed: Vec<(String, Listing)>,
    keys: u64,
    bytes: u64,
    /// What `bytes` was when the table began.
    bytes_before: u64,
}

impl<'a> Filler<'a> {
    pub fn new(
        image: &'a mut Image,
        workspace: &'a mut Workspace,
        monitor: &'a Monitor,
        expected: u64,
    ) -> Result<Self> {
        monitor.tick(Stage::Measure, 0, expected)?;
        let (root, mut changes) = (Root::main(image), Changes::new(image, workspace));
        Placer::format(&mut changes);
        for row in [paged::MAIN_ROOT, paged::CATALOGUE_ROOT] {
            changes.set(paged::metadata(row), Head::new(4, None, 0).0);
        }
        let (tools, assembler, listed) = Default::default();
        let table = Ok(root.row);
        Ok(Self {
            changes,
            tools,
            assembler,
            monitor,
            expected,
            table,
            root,
            listed,
            keys: 0,
            bytes: 0,
            bytes_before: 0,
        })
    }

    /// Adds an entry whose key comes after all others of its table.
    #[inline]
    pub fn push(&mut self, key: &[u8], value: &[u8], weight: u64) -> Result<()> {
        self.monitor.tick(Stage::Write, self.keys, self.expected.max(self.keys))?;
        (self.keys, self.bytes) = (self.keys + 1, self.bytes + (key.len() + value.len()) as u64);
        if let Some(full) = overflow(self.changes.plan().limits, self.keys, self.bytes) {
            return Err(self.changes.error(full));
        }
        let mut writer =
            NodeWriter { changes: &mut self.changes, tools: &mut self.tools, root: self.root };
        let value = writer.prepare(value)?;
        self.assembler
            .push(&mut writer, Item { suffix: key, tag: tag(key), value: value.stored(), weight })
    }

    /// Lets the entries take all of a size limit, as those of the index that they come from may have.
    pub fn allow_reserve(&mut self) {
        self.changes.reach = Reach::Reserve;
    }

    /// Goes on with a table that has a new name.
    pub fn start_table(&mut self, name: &str, ranked: bool, types: &str) -> Result<()> {
        self.end_table()?;
        (self.table, self.root.ranked) = (Err((name.to_owned(), types.to_owned())), ranked);
        Ok(())
    }

    fn end_table(&mut self) -> Result<()> {
        let bytes = self.bytes - std::mem::replace(&mut self.bytes_before, self.bytes);
        let fixed = self.table.as_ref().ok().copied();
        let mut writer =
            NodeWriter { changes: &mut self.changes, tools: &mut self.tools, root: self.root };
        let row =
            self.assembler.finish(&mut writer, |writer, root| writer.root(fixed, root, bytes))?;
        if let Err((name, types)) = std::mem::replace(&mut self.table, Ok(row)) {
            self.listed.push((name, Listing { root: Root { row, ..self.root }, types }));
        }
        Ok(())
    }

    /// Completes the draft, and returns the number of keys in its tables.
    pub fn finish(mut self) -> Result<u64> {
        self.end_table()?;
        let (keys, mut listed) = (self.keys, std::mem::take(&mut self.listed));
        listed.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        (self.table, self.root) = (Ok(Root::CATALOGUE.row), Root::CATALOGUE);
        listed
            .iter()
            .try_for_each(|(name, listing)| self.push(name.as_bytes(), &listing.encode(), 0))?;
        self.end_table()?;
        self.changes.set(Total::Keys.addr(), self.keys);
        self.changes.set(Total::Bytes.addr(), self.bytes);
        Ok(keys)
    }
}
