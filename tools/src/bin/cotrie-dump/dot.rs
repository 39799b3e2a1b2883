//! The trie as a Graphviz picture. A node shows its id, a double ring marks a key, and an edge
//! shows its symbol and then its label.

use std::collections::HashSet;

use anyhow::Result;
use cotrie::inspect::{EdgeInfo, Inspection};
use cotrie_tools::text::dot_string;

use crate::output::Output;

/// Draws the path to `prefix` and all below it, and tells whether anything is there.
pub fn draw(out: &mut Output, file: &Inspection, prefix: &[u32]) -> Result<bool> {
    out.line(
        "digraph cotrie {\n  rankdir=LR;\n  node [shape=circle];\n  edge [fontname=monospace];",
    )?;
    let root = out.unless_damaged(file.node(0))?.flatten();
    out.line(format_args!("  n0 [label=0{}];", ring(root.and_then(|root| root.value_len))))?;
    // Each node to visit, and the part of the prefix that is left there.
    let (mut pending, mut seen, mut found) =
        (vec![(0, prefix)], HashSet::from([0]), prefix.is_empty());
    while let Some((id, wanted)) = pending.pop() {
        for edge in
            out.unless_damaged(file.node(id))?.flatten().into_iter().flat_map(|node| node.children)
        {
            let symbols =
                [edge.symbol].into_iter().chain(edge.label.iter().copied().map(u32::from));
            if symbols.zip(wanted).any(|(symbol, &wanted)| symbol != wanted) {
                continue;
            }
            let rest = wanted.get(1 + edge.label.len()..).unwrap_or_default();
            found |= rest.is_empty();
            draw_edge(out, &edge)?;
            pending
                .extend(edge.child.filter(|&child| seen.insert(child)).map(|child| (child, rest)));
        }
    }
    out.line("}")?;
    Ok(found)
}

fn ring(value_len: Option<u64>) -> &'static str {
    if value_len.is_some() { ", shape=doublecircle" } else { "" }
}

fn draw_edge(out: &mut Output, edge: &EdgeInfo) -> Result<()> {
    /// Graphviz refuses very long strings, and nobody could read them.
    const MOST_SHOWN: usize = 200;
    let (name, look) = match edge.child {
        Some(id) => (format!("n{id}"), format!("label={id}")),
        None => {
            (format!("leaf{}_{}", edge.parent, edge.symbol), "label=\"\", width=0.2".to_owned())
        }
    };
    let (shown, more) = edge.label.split_at(edge.label.len().min(MOST_SHOWN));
    let text = match out.is_symbols {
        true => edge.symbol.to_string().into_bytes(),
        false => {
            [&[edge.symbol as u8][..], shown, if more.is_empty() { b"" } else { b"..." }].concat()
        }
    };
    out.line(format_args!("  {name} [{look}{}];", ring(edge.value_len)))?;
    Ok(out.line(format_args!("  n{} -> {name} [label={}];", edge.parent, dot_string(&text)))?)
}
