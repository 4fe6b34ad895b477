//! Equations with the prose around them: a list of headings, paragraphs, equations and tables.

use super::equations::set_equations;
use super::inline::{Inline, set_paragraph};
use super::math::{Math, Style};
use super::table::set_table;

const PREAMBLE: &str = r"\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,longtable}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}
\raggedright
";

/// As text it is wrapped for a terminal, as LaTeX it is a whole article, and as MathML it is a piece of HTML.
#[derive(Clone, Debug, Default)]
pub struct Document {
    /// None of them is empty.
    blocks: Vec<DocumentBlock>,
}

#[derive(Clone, Debug)]
enum DocumentBlock {
    Heading(String),
    Paragraph(Vec<Inline>),
    Equations(Vec<(Math, Math)>),
    Table(Vec<Vec<Inline>>),
}

impl Document {
    pub fn heading(&mut self, text: impl Into<String>) {
        self.blocks.push(DocumentBlock::Heading(text.into()));
    }

    pub fn paragraph(&mut self, pieces: impl IntoIterator<Item = impl Into<Inline>>) {
        let pieces: Vec<Inline> = pieces.into_iter().map(Into::into).collect();
        if !pieces.is_empty() {
            self.blocks.push(DocumentBlock::Paragraph(pieces));
        }
    }

    /// Left and right sides, aligned at `=`. A long sum is broken between its terms.
    pub fn equations(&mut self, equations: Vec<(Math, Math)>) {
        if !equations.is_empty() {
            self.blocks.push(DocumentBlock::Equations(equations));
        }
    }

    /// The first row is the header. A table too wide for the page is set as one list a row.
    pub fn table(&mut self, rows: Vec<Vec<Inline>>) {
        if rows.len() > 1 {
            self.blocks.push(DocumentBlock::Table(rows));
        }
    }

    pub fn set(&self, style: Style) -> String {
        let blocks: Vec<String> = self.blocks.iter().map(|block| block.set(style)).collect();
        match style {
            Style::Text => blocks.join("\n\n") + "\n",
            Style::Latex => {
                // After a blank line, TeX would leave a gap above the equations.
                let body = blocks.join("\n\n").replace("\n\n\\begin{align", "\n\\begin{align");
                format!("{PREAMBLE}\n{body}\n\\end{{document}}\n")
            }
            Style::MathMl => blocks.join("\n") + "\n",
        }
    }
}

impl DocumentBlock {
    fn set(&self, style: Style) -> String {
        match self {
            Self::Heading(text) => set_heading(text, style),
            Self::Paragraph(pieces) => set_paragraph(pieces, style),
            Self::Equations(equations) => set_equations(equations, style),
            Self::Table(rows) => set_table(rows, style),
        }
    }
}

fn set_heading(text: &str, style: Style) -> String {
    let text = Inline::from(text).set(style);
    match style {
        Style::Text => text,
        Style::Latex => format!("\\subsection*{{{text}}}"),
        Style::MathMl => format!("<h3>{text}</h3>"),
    }
}
