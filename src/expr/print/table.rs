//! Setting a table of words and formulas. Its first row is the header.

use super::equations::{INDENT, set_equations};
use super::inline::{Inline, set_paragraph};
use super::math::{Math, Style};
use super::typeset::{PAGE_WIDTH, TEXT_WIDTH};

/// What stands between two columns in text.
const GAP: &str = "   ";
/// A table in text may be somewhat wider than the prose, since a list takes so many more lines.
const TEXT_TABLE_WIDTH: usize = TEXT_WIDTH + 20;

/// A table too wide for the page is set as one list for each row.
pub fn set_table(rows: &[Vec<Inline>], style: Style) -> String {
    let header = &rows[0];
    let widest = |column: usize| rows.iter().map(|row| row[column].width(style)).max().unwrap_or(0);
    let widths: Vec<usize> = (0..header.len()).map(widest).collect();
    let total: usize = widths.iter().map(|width| width + GAP.len()).sum();
    let room = if style == Style::Text { TEXT_TABLE_WIDTH } else { PAGE_WIDTH };
    if total > room {
        let lists: Vec<String> = rows[1..].iter().map(|row| as_list(header, row, style)).collect();
        return lists.join("\n\n");
    }
    match style {
        Style::Text => as_text(rows, &widths),
        Style::Latex => as_latex(rows),
        Style::MathMl => as_html(rows),
    }
}

fn as_text(rows: &[Vec<Inline>], widths: &[usize]) -> String {
    let mut lines = Vec::new();
    for row in rows {
        let cells: Vec<String> =
            row.iter().zip(widths).map(|(cell, &width)| format!("{:width$}", cell.set(Style::Text))).collect();
        lines.push(format!("{INDENT}{}", cells.join(GAP).trim_end()));
    }
    lines.join("\n")
}

fn as_latex(rows: &[Vec<Inline>]) -> String {
    let set_cell = |cell: &Inline| match cell {
        Inline::Text(_) => cell.set(Style::Latex),
        Inline::Math(math) => format!("$\\displaystyle {}$", math.set(Style::Latex)),
    };
    let columns = "l".repeat(rows[0].len());
    let mut text = format!("{{\\renewcommand{{\\arraystretch}}{{1.8}}\n\\begin{{longtable}}{{{columns}}}\n");
    for (index, row) in rows.iter().enumerate() {
        let cells: Vec<String> = row.iter().map(set_cell).collect();
        let below = if index == 0 { " \\hline" } else { "[1ex]" };
        text += &format!("  {} \\\\{below}\n", cells.join(" & "));
    }
    text + "\\end{longtable}}"
}

fn as_html(rows: &[Vec<Inline>]) -> String {
    let mut html = String::from("<table>\n");
    for (index, row) in rows.iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        html += "<tr>";
        for cell in row {
            let content = match cell {
                Inline::Text(_) => cell.set(Style::MathMl),
                Inline::Math(math) => format!(r#"<math displaystyle="true">{}</math>"#, math.set(Style::MathMl)),
            };
            html += &format!(r#"<{tag} style="text-align:left;padding:0.3em 1.5em 0.3em 0">{content}</{tag}>"#);
        }
        html += "</tr>\n";
    }
    html + "</table>"
}

/// One row of a table: its first cell, and under it each other one with its header.
fn as_list(header: &[Inline], row: &[Inline], style: Style) -> String {
    let equations: Vec<(Math, Math)> =
        header.iter().zip(row).skip(1).map(|(name, cell)| (name.to_math(), cell.to_math())).collect();
    let indent = if style == Style::Text { INDENT } else { "" };
    let title = set_paragraph(&row[..1], style);
    let lines = set_equations(&equations, style).replace('\n', &format!("\n{indent}"));
    format!("{indent}{title}\n{indent}{lines}")
}
