//! Edges, nodes and the steps of a lookup.

use anyhow::Result;
use cotrie::inspect::{EdgeInfo, Inspection, NodeInfo};
use cotrie_tools::text::{escaped, insert_bytes};
use serde_json::{Value, json};

use crate::output::Output;

const EDGE_HEADING: &str = "      slot    parent  symbol    child";

fn symbol_text(symbol: u32, is_symbols: bool) -> String {
    match u8::try_from(symbol) {
        Ok(byte) if !is_symbols => format!("'{}'", escaped(&[byte])),
        _ => symbol.to_string(),
    }
}

fn contents_text(label: &[u8], value_len: Option<u64>) -> String {
    let label = (!label.is_empty()).then(|| format!("  label \"{}\"", escaped(label)));
    label.into_iter().chain(value_len.map(|len| format!("  key, value of {len} bytes"))).collect()
}

fn step_line(
    slot: u64,
    parent: u64,
    symbol: u32,
    edge: Option<&EdgeInfo>,
    is_symbols: bool,
) -> String {
    let end = edge.map_or("none".to_owned(), |edge| {
        let child = edge.child.map_or("leaf".to_owned(), |id| id.to_string());
        child
            + &contents_text(&edge.label, edge.value_len)
            + if edge.chained { "  (chained)" } else { "" }
    });
    format!("{slot:10}{parent:10}  {:10}{end}", symbol_text(symbol, is_symbols))
}

fn with_label(mut value: Value, label: &[u8]) -> Value {
    value
        .as_object_mut()
        .into_iter()
        .for_each(|object| insert_bytes(object, "label", label, false));
    value
}

fn edge_json(edge: &EdgeInfo) -> Value {
    let fields = json!({
        "slot": edge.slot, "parent": edge.parent, "symbol": edge.symbol, "child": edge.child,
        "chained": edge.chained, "value_len": edge.value_len,
    });
    with_label(fields, &edge.label)
}

fn node_line(node: &NodeInfo) -> String {
    let numbers = [("heaviest", node.heaviest), ("payload", node.payload)];
    let numbers =
        numbers.map(|(name, number)| number.map(|n| format!("  {name} {n}")).unwrap_or_default());
    let contents = contents_text(&node.label, node.value_len);
    format!(
        "node {}  row {}  {} children{contents}{}",
        node.id,
        node.row,
        node.children.len(),
        numbers.concat()
    )
}

fn node_json(node: &NodeInfo) -> Value {
    let fields = json!({
        "id": node.id, "row": node.row, "value_len": node.value_len, "heaviest": node.heaviest,
        "payload": node.payload, "children": Value::from_iter(node.children.iter().map(edge_json)),
    });
    with_label(fields, &node.label)
}

pub fn edges(out: &mut Output, file: &Inspection) -> Result<()> {
    let (edges, is_symbols) = (out.unless_damaged(file.edges())?, out.is_symbols);
    let line =
        |edge: &EdgeInfo| step_line(edge.slot, edge.parent, edge.symbol, Some(edge), is_symbols);
    out.list(("edges", EDGE_HEADING), edges.into_iter().flatten(), line, edge_json)
}

pub fn nodes(out: &mut Output, file: &Inspection) -> Result<()> {
    let nodes = out.unless_damaged(file.nodes())?;
    out.list(("nodes", "nodes:"), nodes.into_iter().flatten(), node_line, node_json)
}

/// Tells whether there is such a node.
pub fn node(out: &mut Output, file: &Inspection, id: u64) -> Result<bool> {
    let node = out.unless_damaged(file.node(id))?.flatten();
    out.field("node", node.as_ref().map(node_json))?;
    out.line(
        node.as_ref()
            .map_or(format!("no node {id}"), |node| format!("{}\n{EDGE_HEADING}", node_line(node))),
    )?;
    for edge in node.iter().flat_map(|node| &node.children) {
        out.line(step_line(edge.slot, edge.parent, edge.symbol, Some(edge), out.is_symbols))?;
    }
    Ok(node.is_some())
}

/// Tells whether the key is there.
pub fn trace(out: &mut Output, file: &Inspection, symbols: &[u32]) -> Result<bool> {
    let (trace, is_symbols) =
        (out.unless_damaged(file.trace(symbols))?.unwrap_or_default(), out.is_symbols);
    out.list(
        ("trace", "      slot      node  symbol    child"),
        trace.steps.iter().map(Ok),
        |step| step_line(step.slot, step.node, step.symbol, step.edge.as_ref(), is_symbols),
        |step| json!({ "node": step.node, "symbol": step.symbol, "slot": step.slot, "edge": step.edge.as_ref().map(edge_json) }),
    )?;
    out.line(if trace.found { "found" } else { "not found" })?;
    out.field("found", trace.found)?;
    Ok(trace.found)
}
