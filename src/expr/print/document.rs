//! Equations with the prose around them.

use super::math::{Math, Style};
use super::{latex, mathml};

/// A piece of a sentence.
#[derive(Clone, Debug)]
pub enum Span {
    Text(String),
    Math(Math),
}

impl From<&str> for Span {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Span {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<Math> for Span {
    fn from(math: Math) -> Self {
        Self::Math(math)
    }
}

#[derive(Clone, Debug)]
enum Block {
    Heading(String),
    Paragraph(Vec<Span>),
    Equations(Vec<(Math, Math)>),
    Table(Vec<Vec<Span>>),
}

/// As text it is wrapped for a terminal, as LaTeX it is a whole article, and as MathML it is a piece of HTML.
#[derive(Clone, Debug, Default)]
pub struct Document {
    blocks: Vec<Block>,
}

const TEXT_WIDTH: usize = 100;
/// About as many characters as a typeset line holds.
const PAGE_WIDTH: usize = 104;
const PREAMBLE: &str = r"\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,longtable}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}
\raggedright
";

impl Document {
    pub fn heading(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Heading(text.into()));
    }

    pub fn paragraph(&mut self, spans: impl IntoIterator<Item = impl Into<Span>>) {
        let spans: Vec<Span> = spans.into_iter().map(Into::into).collect();
        self.blocks.extend((!spans.is_empty()).then_some(Block::Paragraph(spans)));
    }

    /// Left and right sides, aligned at `=`. A long sum is broken between its terms.
    pub fn equations(&mut self, equations: Vec<(Math, Math)>) {
        self.blocks.extend((!equations.is_empty()).then_some(Block::Equations(equations)));
    }

    /// The first row is the header. A table too wide for the page is set as one list a row.
    pub fn table(&mut self, rows: Vec<Vec<Span>>) {
        self.blocks.extend((rows.len() > 1).then_some(Block::Table(rows)));
    }

    pub fn set(&self, style: Style) -> String {
        let blocks: Vec<String> = self.blocks.iter().map(|block| block.set(style)).collect();
        match style {
            Style::Text => blocks.join("\n\n") + "\n",
            Style::Latex => format!(
                "{PREAMBLE}\n{}\n\\end{{document}}\n",
                blocks.join("\n\n").replace("\n\n\\begin{align", "\n\\begin{align")
            ),
            Style::MathMl => blocks.join("\n") + "\n",
        }
    }
}

impl Span {
    fn set(&self, style: Style) -> String {
        match (self, style) {
            (Self::Text(text), Style::Text) => text.replace(char::is_control, " "),
            (Self::Text(text), Style::Latex) => latex::escape(text),
            (Self::Text(text), Style::MathMl) => mathml::escape(text),
            (Self::Math(math), Style::Text) => math.set(style),
            (Self::Math(math), Style::Latex) => format!("${}$", math.set(style)),
            (Self::Math(math), Style::MathMl) => format!("<math>{}</math>", math.set(style)),
        }
    }

    fn width(&self, style: Style) -> usize {
        match self {
            Self::Text(text) => text.chars().count(),
            Self::Math(math) => math.width(style),
        }
    }
}

impl Block {
    fn set(&self, style: Style) -> String {
        let run = |spans: &[Span]| spans.iter().map(|span| span.set(style)).collect::<String>();
        match (self, style) {
            (Self::Heading(text), Style::Text) => Span::from(text.as_str()).set(style),
            (Self::Heading(text), Style::Latex) => format!("\\subsection*{{{}}}", latex::escape(text)),
            (Self::Heading(text), Style::MathMl) => format!("<h3>{}</h3>", mathml::escape(text)),
            (Self::Paragraph(spans), Style::MathMl) => format!("<p>{}</p>", run(spans)),
            (Self::Paragraph(spans), _) => wrapped(spans, style),
            (Self::Equations(equations), _) => aligned(equations, style),
            (Self::Table(rows), _) => table(rows, style),
        }
    }
}

/// Lines are broken at the spaces of the prose, never inside a formula.
fn wrapped(spans: &[Span], style: Style) -> String {
    let mut words = vec![String::new()];
    for span in spans {
        let set = span.set(style);
        for (index, piece) in set.split(|c| c == ' ' && matches!(span, Span::Text(_))).enumerate() {
            match words.last_mut() {
                Some(word) if index == 0 => word.push_str(piece),
                _ => words.push(piece.into()),
            }
        }
    }
    let (mut text, mut column) = (String::new(), 0);
    for word in words.iter().filter(|word| !word.is_empty()) {
        let width = word.chars().count();
        if column > 0 {
            let fits = column + 1 + width <= TEXT_WIDTH;
            text.push(if fits { ' ' } else { '\n' });
            column = if fits { column + 1 } else { 0 };
        }
        text.push_str(word);
        column += width;
    }
    text
}

/// A formula as lines of about `room` characters. Those after the first start with their sign.
fn broken(math: &Math, room: usize, style: Style) -> Vec<String> {
    let Math::Sum(terms) = math else { return vec![math.set(style)] };
    let (mut lines, mut line, mut used) = (Vec::new(), Vec::new(), 0);
    for term in terms {
        let width = term.1.width(style) + 3;
        if used > 0 && used + width > room {
            lines.push(Math::Sum(std::mem::replace(&mut line, vec![(false, Math::EMPTY)])));
            used = 0;
        }
        line.push(term.clone());
        used += width;
    }
    lines.push(Math::Sum(line));
    lines.iter().map(|line| line.set(style).trim_start().into()).collect()
}

fn aligned(equations: &[(Math, Math)], style: Style) -> String {
    let margin =
        equations.iter().map(|equation| equation.0.width(style)).filter(|&width| width <= 40).max().unwrap_or(0);
    let room = if style == Style::Text { TEXT_WIDTH - 2 } else { PAGE_WIDTH } - margin - 3;
    let rows = equations.iter().flat_map(|(left, right)| {
        broken(right, room, style).into_iter().enumerate().map(move |(index, line)| {
            let left = if index == 0 { left.set(style) } else { String::new() };
            match (style, index) {
                (Style::Text, _) => format!("  {left:margin$} {} {line}", if index == 0 { '=' } else { ' ' }),
                (Style::Latex, 0) => format!("  {{{left}}} &= {line}"),
                (Style::Latex, _) => format!("  &\\quad {line}"),
                (Style::MathMl, _) => format!(
                    "<mtr>{}<mtd>{}</mtd>{}</mtr>",
                    cell(&left, "right"),
                    if index == 0 { "<mo>=</mo>" } else { "" },
                    cell(&line, "left")
                ),
            }
        })
    });
    let rows: Vec<String> = rows.collect();
    match style {
        Style::Text => rows.join("\n"),
        // TeX holds a whole alignment in memory.
        Style::Latex => (rows.chunks(200))
            .map(|rows| format!("\\begin{{align*}}\n{}\n\\end{{align*}}", rows.join(" \\\\\n")))
            .collect::<Vec<_>>()
            .join("\n"),
        Style::MathMl => {
            format!("<math display=\"block\"><mtable displaystyle=\"true\">\n{}\n</mtable></math>", rows.join("\n"))
        }
    }
}

/// Chromium aligns the cells of a formula only by its own value of `text-align`.
fn cell(content: &str, side: &str) -> String {
    format!(r#"<mtd style="text-align:{side};text-align:-webkit-{side};padding-inline:0">{content}</mtd>"#)
}

fn table(rows: &[Vec<Span>], style: Style) -> String {
    let widest = |column: usize| rows.iter().map(|row| row[column].width(style)).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(widest).collect();
    let total: usize = widths.iter().map(|width| width + 3).sum();
    if total > if style == Style::Text { TEXT_WIDTH + 20 } else { PAGE_WIDTH } {
        return rows[1..].iter().map(|row| listed(&rows[0], row, style)).collect::<Vec<_>>().join("\n\n");
    }
    let lines = rows.iter().enumerate().map(|(index, row)| {
        let cells = row.iter().map(|span| span.set(style));
        match style {
            Style::Text => {
                let padded = cells.zip(&widths).map(|(cell, &width)| format!("{cell:width$}"));
                format!("  {}", padded.collect::<Vec<_>>().join("   ").trim_end())
            }
            Style::Latex => {
                let cells: Vec<String> = row.iter().zip(cells).map(|(span, set)| displayed(span, set)).collect();
                format!("  {} \\\\{}", cells.join(" & "), if index == 0 { " \\hline" } else { "[1ex]" })
            }
            Style::MathMl => {
                let tag = if index == 0 { "th" } else { "td" };
                let cell = |set: String| {
                    let set = set.replacen("<math>", r#"<math displaystyle="true">"#, 1);
                    format!(r#"<{tag} style="text-align:left;padding:0.3em 1.5em 0.3em 0">{set}</{tag}>"#)
                };
                format!("<tr>{}</tr>", cells.map(cell).collect::<String>())
            }
        }
    });
    let lines = lines.collect::<Vec<_>>().join("\n");
    match style {
        Style::Text => lines,
        Style::Latex => {
            let columns = "l".repeat(widths.len());
            format!(
                "{{\\renewcommand{{\\arraystretch}}{{1.8}}\n\\begin{{longtable}}{{{columns}}}\n{lines}\n\\end{{longtable}}}}"
            )
        }
        Style::MathMl => format!("<table>\n{lines}\n</table>"),
    }
}

fn displayed(span: &Span, set: String) -> String {
    if matches!(span, Span::Math(_)) { set.replacen('$', "$\\displaystyle ", 1) } else { set }
}

/// One row of a table: its first cell, and under it each other one with its header.
fn listed(header: &[Span], row: &[Span], style: Style) -> String {
    let as_math = |span: &Span| match span {
        Span::Text(text) => Math::word(text),
        Span::Math(math) => math.clone(),
    };
    let equations: Vec<(Math, Math)> =
        header.iter().zip(row).skip(1).map(|(name, cell)| (as_math(name), as_math(cell))).collect();
    let indent = if style == Style::Text { "  " } else { "" };
    let lines = aligned(&equations, style).replace('\n', &format!("\n{indent}"));
    format!("{indent}{}\n{indent}{lines}", Block::Paragraph(vec![row[0].clone()]).set(style))
}
