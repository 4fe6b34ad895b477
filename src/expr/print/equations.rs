//! Setting equations one below another, aligned at `=`, with long sums broken between their terms.

use super::math::{Math, Style};
use super::typeset::{PAGE_WIDTH, TEXT_WIDTH};

/// What stands before an equation or a table in text.
pub const INDENT: &str = "  ";
/// A sign between terms or sides, with a space before and after.
const SIGN_WIDTH: usize = 3;
/// A wider left side sticks out, and does not push the other equations to the right.
const WIDEST_LEFT_SIDE: usize = 40;
/// TeX holds a whole alignment in memory, so a long one is cut into several.
const ROWS_IN_ALIGNMENT: usize = 200;

/// Each equation is its left side and its right side.
pub fn set_equations(equations: &[(Math, Math)], style: Style) -> String {
    let left_widths = equations.iter().map(|(left, _)| left.width(style));
    let left_width = left_widths.filter(|&width| width <= WIDEST_LEFT_SIDE).max().unwrap_or(0);
    let line_width = if style == Style::Text { TEXT_WIDTH - INDENT.len() } else { PAGE_WIDTH };
    let room = line_width - left_width - SIGN_WIDTH;

    let mut rows = Vec::new();
    for (left, right) in equations {
        let lines = broken(right, room, style);
        rows.push(first_row(&left.set(style), &lines[0], left_width, style));
        for line in &lines[1..] {
            rows.push(further_row(line, left_width, style));
        }
    }

    match style {
        Style::Text => rows.join("\n"),
        Style::Latex => {
            let alignment = |rows: &[String]| format!("\\begin{{align*}}\n{}\n\\end{{align*}}", rows.join(" \\\\\n"));
            rows.chunks(ROWS_IN_ALIGNMENT).map(alignment).collect::<Vec<_>>().join("\n")
        }
        Style::MathMl => {
            format!("<math display=\"block\"><mtable displaystyle=\"true\">\n{}\n</mtable></math>", rows.join("\n"))
        }
    }
}

/// A formula as one or more lines of about `room` characters. Those after the first start with their sign.
fn broken(math: &Math, room: usize, style: Style) -> Vec<String> {
    let Math::Sum(terms) = math else { return vec![math.set(style)] };
    let mut lines = Vec::new();
    let mut line = Vec::new();
    let mut used = 0;
    for (is_subtracted, term) in terms {
        let width = term.width(style) + SIGN_WIDTH;
        if used > 0 && used + width > room {
            lines.push(Math::Sum(line));
            // After an empty term, the next one shows its sign even if that is a plus.
            line = vec![(false, Math::EMPTY)];
            used = 0;
        }
        line.push((*is_subtracted, term.clone()));
        used += width;
    }
    lines.push(Math::Sum(line));
    lines.iter().map(|line| line.set(style).trim_start().into()).collect()
}

fn first_row(left: &str, right: &str, left_width: usize, style: Style) -> String {
    match style {
        Style::Text => format!("{INDENT}{left:left_width$} = {right}"),
        Style::Latex => format!("  {{{left}}} &= {right}"),
        Style::MathMl => mathml_row(left, "<mo>=</mo>", right),
    }
}

/// A row that goes on with the right side of the one above.
fn further_row(right: &str, left_width: usize, style: Style) -> String {
    match style {
        Style::Text => format!("{INDENT}{}{right}", " ".repeat(left_width + SIGN_WIDTH)),
        Style::Latex => format!("  &\\quad {right}"),
        Style::MathMl => mathml_row("", "", right),
    }
}

fn mathml_row(left: &str, sign: &str, right: &str) -> String {
    // Chromium aligns the cells of a formula only by its own value of `text-align`.
    let cell = |content: &str, side: &str| {
        format!(r#"<mtd style="text-align:{side};text-align:-webkit-{side};padding-inline:0">{content}</mtd>"#)
    };
    format!("<mtr>{}<mtd>{sign}</mtd>{}</mtr>", cell(left, "right"), cell(right, "left"))
}
