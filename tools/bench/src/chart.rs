//! A bar chart of the speed ratios against the durable peers and fst, as SVG.

use std::fmt::Write as _;

use crate::report::Report;

pub fn svg(report: &Report) -> String {
    let shown = report.ratios.iter().filter(|ratio| {
        let is_commit = ratio.work.starts_with("commit");
        let peers: &[&str] =
            if is_commit { &["the better of the two"] } else { &["LMDB", "fst", "yada"] };
        peers.contains(&&*ratio.against) && !ratio.work.starts_with("file size")
    });
    let shown: Vec<_> = shown.collect();
    let x = |ratio: f64| 470.0 + 70.0 * ratio.clamp(0.2, 32.0).log2();
    let bottom = 40 + 24 * shown.len();
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='880' height='{}' font-family='sans-serif' font-size='13'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='470' y='22' text-anchor='middle' font-weight='bold'>How many times as fast cotrie is (log scale)</text>\n",
        bottom + 28
    );
    for tick in [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0] {
        let (x, colour) = (x(tick), if tick == 1.0 { "#333" } else { "#ddd" });
        let _ = writeln!(svg, "<path d='M{x} 34V{bottom}' stroke='{colour}'/>");
        let _ =
            writeln!(svg, "<text x='{x}' y='{}' text-anchor='middle'>{tick}×</text>", bottom + 18);
    }
    for (ratio, y) in shown.iter().zip((40..).step_by(24)) {
        let (mean, against) =
            (ratio.mean(0.5), ratio.against.replace("the better of the two", "LMDB or redb"));
        let (left, right) = (x(mean.min(1.0)), x(mean.max(1.0)));
        let colour = if mean >= 1.0 { "#2a6fb0" } else { "#c8643c" };
        let _ = writeln!(
            svg,
            "<text x='10' y='{}'>{} <tspan fill='#666'>vs {against}</tspan></text>",
            y + 13,
            ratio.work
        );
        let _ = writeln!(
            svg,
            "<rect x='{left:.0}' y='{y}' width='{:.0}' height='17' fill='{colour}'/>",
            right - left
        );
        let _ = writeln!(svg, "<text x='{:.0}' y='{}'>{mean:.2}</text>", right + 5.0, y + 13);
    }
    svg + "</svg>\n"
}
