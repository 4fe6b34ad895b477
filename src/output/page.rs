//! One HTML page that needs nothing but itself: no scripts, no fonts, no network.

use super::plot::{Figure, rate_graph_svg};
use super::table::shown;
use crate::expr::print::xml::escape;
use crate::graph::Graph;
use crate::results::Table;

const STYLE: &str = "
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 58rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
pre { background: #f6f6f6; padding: .8rem 1rem; overflow-x: auto; font-size: 14px }
code { overflow-wrap: anywhere }
svg { display: block; max-width: 100%; height: auto; margin: 1rem auto }
section { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
summary { cursor: pointer; margin: .5rem 0 }
@media print { pre { white-space: pre-wrap } svg, math { break-inside: avoid } }
";
/// Even if some text of a model did get through as markup, it could neither run nor fetch anything.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";
/// A longer table is thinned.
const MOST_ROWS: usize = 1001;

/// Every method but [`markup`](Self::markup) takes plain text.
pub struct Page {
    html: String,
    figures: usize,
}

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>\n"
        );
        Self { html, figures: 0 }
    }

    /// An element that holds only text.
    pub fn add(&mut self, tag: &str, text: &str) {
        self.html += &format!("<{tag}>{}</{tag}>\n", escape(text.trim_end()));
    }

    pub fn markup(&mut self, html: &str) {
        self.html += &format!("<section>\n{html}\n</section>\n");
    }

    /// What starts the ids in the next figure's SVG, which keeps them apart from the others'.
    fn next_prefix(&mut self) -> String {
        self.figures += 1;
        format!("f{}", self.figures)
    }

    pub fn figure(&mut self, figure: &Figure) {
        let prefix = self.next_prefix();
        self.html += &figure.to_svg(&prefix);
    }

    /// Draws the rate-graph, if it is small enough.
    pub fn rate_graph(&mut self, graph: &Graph) {
        let prefix = self.next_prefix();
        if let Some(svg) = rate_graph_svg(graph, &prefix) {
            self.html += &svg;
        }
    }

    /// A table that opens at a click. A long one is thinned evenly.
    pub fn folded_table(&mut self, title: &str, table: &Table) {
        let step = table.rows.len().div_ceil(MOST_ROWS).max(1);
        let mut rows = table_row("th", table.columns.iter().cloned());
        for cells in table.rows.iter().step_by(step) {
            rows += &table_row("td", cells.iter().map(shown));
        }

        let thinned = if step > 1 { format!(" (one row in {step})") } else { String::new() };
        self.html += &format!("<details><summary>{}{thinned}</summary>\n", escape(title));
        self.markup(&format!("<table>\n{rows}</table>"));
        self.html += "</details>\n";
    }

    pub fn finish(self) -> String {
        self.html + "</html>\n"
    }
}

fn table_row(tag: &str, cells: impl Iterator<Item = String>) -> String {
    let cells: String = cells.map(|cell| format!("<{tag}>{}</{tag}>", escape(&cell))).collect();
    format!("<tr>{cells}</tr>\n")
}
