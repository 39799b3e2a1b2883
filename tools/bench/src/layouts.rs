//! The four layouts that the paper compares itself with, in memory, with its three operations.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

/// A trie of nodes, of which 0 is the root.
pub trait Layout {
    fn walk(&self, node: u32, symbol: u32) -> Option<u32>;
    /// Adds a child that is not there.
    fn insert(&mut self, node: u32, symbol: u32) -> u32;
    /// Removes a child that is a leaf.
    fn remove(&mut self, node: u32, symbol: u32);
}

/// `A[n][m]`.
pub struct Direct {
    alphabet: usize,
    children: Vec<u32>,
    nodes: u32,
}

impl Direct {
    pub fn new(nodes: usize, alphabet: u32) -> Self {
        // Written, so that no timed operation pays for a page fault.
        let mut children = vec![1; nodes * alphabet as usize];
        children.fill(0);
        Self { alphabet: alphabet as usize, children: std::hint::black_box(children), nodes: 0 }
    }
}

impl Layout for Direct {
    fn walk(&self, node: u32, symbol: u32) -> Option<u32> {
        Some(self.children[node as usize * self.alphabet + symbol as usize])
            .filter(|&child| child != 0)
    }

    fn insert(&mut self, node: u32, symbol: u32) -> u32 {
        self.nodes += 1;
        self.children[node as usize * self.alphabet + symbol as usize] = self.nodes;
        self.nodes
    }

    fn remove(&mut self, node: u32, symbol: u32) {
        self.children[node as usize * self.alphabet + symbol as usize] = 0;
    }
}

/// A map for each node.
pub struct PerNode<M>(Vec<M>);
pub type Trees = PerNode<BTreeMap<u32, u32>>;
pub type Tables = PerNode<FxHashMap<u32, u32>>;

macro_rules! per_node {
    ($layout:ty) => {
        impl $layout {
            pub fn new(nodes: usize) -> Self {
                let mut maps = Vec::with_capacity(nodes);
                maps.push(Default::default());
                Self(maps)
            }
        }

        impl Layout for $layout {
            fn walk(&self, node: u32, symbol: u32) -> Option<u32> {
                self.0[node as usize].get(&symbol).copied()
            }

            fn insert(&mut self, node: u32, symbol: u32) -> u32 {
                let child = self.0.len() as u32;
                self.0.push(Default::default());
                self.0[node as usize].insert(symbol, child);
                child
            }

            fn remove(&mut self, node: u32, symbol: u32) {
                self.0[node as usize].remove(&symbol);
            }
        }
    };
}
per_node!(Trees);
per_node!(Tables);

const FREE: u32 = u32::MAX;
const NO_SYMBOL: u32 = u32::MAX;

/// A node is a cell. Its children are at `base + symbol`, and name it as their `parent`.
#[derive(Clone, Copy)]
struct Cell {
    base: i32,
    parent: u32,
    first_symbol: u32,
    next_symbol: u32,
}

const EMPTY: Cell = Cell { base: 0, parent: FREE, first_symbol: NO_SYMBOL, next_symbol: NO_SYMBOL };

/// A plain double array. When a child's cell is taken, its siblings move to where all fit.
pub struct DoubleArray {
    cells: Vec<Cell>,
    /// Where the search for a base goes on, for one child and for several.
    rovers: [usize; 2],
}

impl DoubleArray {
    pub fn new() -> Self {
        Self { cells: vec![Cell { parent: FREE - 1, ..EMPTY }], rovers: [1; 2] }
    }

    fn is_free(&self, cell: i64) -> bool {
        cell > 0 && self.cells.get(cell as usize).is_none_or(|cell| cell.parent == FREE)
    }

    fn child(&self, node: u32, symbol: u32) -> i64 {
        i64::from(self.cells[node as usize].base) + i64::from(symbol)
    }

    fn symbols(&self, node: u32) -> Vec<u32> {
        let some = |symbol: u32| (symbol != NO_SYMBOL).then_some(symbol);
        let next = |&symbol: &u32| some(self.cells[self.child(node, symbol) as usize].next_symbol);
        std::iter::successors(some(self.cells[node as usize].first_symbol), next).collect()
    }

    fn occupy(&mut self, at: i64, cell: Cell) {
        self.cells.resize(self.cells.len().max(at as usize + 1), EMPTY);
        self.cells[at as usize] = cell;
    }

    fn move_children(&mut self, node: u32, new_symbol: u32) {
        let symbols = self.symbols(node);
        let lowest = i64::from(symbols.iter().copied().fold(new_symbol, u32::min));
        let rover = usize::from(!symbols.is_empty());
        let fits = |base: i64| {
            symbols.iter().chain([&new_symbol]).all(|&s| self.is_free(base + i64::from(s)))
        };
        let mut base = self.rovers[rover] as i64 - lowest;
        while !fits(base) {
            base += 1;
        }
        self.rovers[rover] = (base + lowest) as usize;
        for &symbol in &symbols {
            let (from, to) = (self.child(node, symbol), base + i64::from(symbol));
            for below in self.symbols(from as u32) {
                let grandchild = self.child(from as u32, below);
                self.cells[grandchild as usize].parent = to as u32;
            }
            let cell = std::mem::replace(&mut self.cells[from as usize], EMPTY);
            self.occupy(to, cell);
        }
        self.cells[node as usize].base = base as i32;
    }
}

impl Layout for DoubleArray {
    fn walk(&self, node: u32, symbol: u32) -> Option<u32> {
        let child = self.child(node, symbol);
        (self.cells.get(child as usize)?.parent == node).then_some(child as u32)
    }

    fn insert(&mut self, node: u32, symbol: u32) -> u32 {
        if self.cells[node as usize].first_symbol == NO_SYMBOL
            || !self.is_free(self.child(node, symbol))
        {
            self.move_children(node, symbol);
        }
        let next_symbol = std::mem::replace(&mut self.cells[node as usize].first_symbol, symbol);
        self.occupy(self.child(node, symbol), Cell { parent: node, next_symbol, ..EMPTY });
        self.child(node, symbol) as u32
    }

    fn remove(&mut self, node: u32, symbol: u32) {
        let child = self.child(node, symbol) as usize;
        let after = std::mem::replace(&mut self.cells[child], EMPTY).next_symbol;
        let (mut before, mut next) = (None, self.cells[node as usize].first_symbol);
        while next != symbol {
            let cell = self.child(node, next) as usize;
            (before, next) = (Some(cell), self.cells[cell].next_symbol);
        }
        match before {
            Some(cell) => self.cells[cell].next_symbol = after,
            None => self.cells[node as usize].first_symbol = after,
        }
    }
}
