//! A model's deterministic limit, as equations to read.

use crate::expr::print::Style;
use crate::limit::{self, Comparison, Transformed};
use crate::solve::at_scale::ScaleCheck;
use crate::space::Space;
use crate::{Average, Cell, Error, Family, Model, Result, Table};

/// How equations are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// Unicode text.
    Text,
    /// A whole article that pdfLaTeX can set.
    Latex,
    /// A piece of HTML with MathML formulas, which a browser sets without scripts.
    MathMl,
    /// A program for SciPy.
    Python,
    /// A program for R's deSolve.
    R,
    /// A file for XPPAUT.
    Xpp,
}

impl Notation {
    /// The style of mathematics, unless it is a programming language.
    pub(crate) fn style(self) -> Option<Style> {
        match self {
            Self::Text => Some(Style::Text),
            Self::Latex => Some(Style::Latex),
            Self::MathMl => Some(Style::MathMl),
            Self::Python | Self::R | Self::Xpp => None,
        }
    }
}

fn mathematical(notation: Notation) -> Result<Style> {
    notation
        .style()
        .ok_or_else(|| Error::usage("averaged terms are written as text, LaTeX or MathML, not as a program"))
}

impl Model {
    /// The equations of the model's deterministic limit: those that a [`Solver`](crate::Solver) integrates.
    /// Without an `average`, counts on a lattice are averaged over Poisson counts, and nothing else is.
    ///
    /// ```
    /// use ecoc::{Model, Notation};
    /// let model = Model::parse("param mu = 2\nstates A\nA -> 0 at mu\ninit A = 9")?;
    /// assert!(model.equations(Notation::Text, None)?.contains("dA/dt = −μ A"));
    /// # Ok::<(), ecoc::Error>(())
    /// ```
    pub fn equations(&self, notation: Notation, average: Option<Average>) -> Result<String> {
        let graph = &self.graph;
        match (graph.family, average) {
            (Family::Points, Some(Average::Poisson)) => {
                Err(Error::run(format!("{}: Poisson averaging is for counts, but this is a points model", graph.file)))
            }
            (Family::Points, _) => match notation.style() {
                Some(style) => Ok(limit::points::document(graph)?.set(style)),
                None => Err(Error::run(format!(
                    "{}: the limit of a points model is an equation for a density, which is written as text, LaTeX or \
                     MathML but not as a program; `ecoc solve` integrates it",
                    graph.file
                ))),
            },
            _ => {
                if let Some(style) = notation.style() {
                    return Ok(limit::paper::document(graph, &limit::derive(graph, average)?).set(style));
                }
                let graph = self.prepared();
                let system = limit::derive(graph, average)?;
                match notation {
                    Notation::Python => limit::program::python(graph, &system),
                    Notation::R => limit::program::r(graph, &system),
                    _ => limit::program::xpp(graph, &system),
                }
            }
        }
    }

    /// Warnings that `scale` drops a term that is large at the model's own values, so that its
    /// [equations](Self::equations) are not what was meant. A [`Solver`](crate::Solver) and an
    /// [`Analysis`](crate::Analysis) give their own.
    pub fn scale_warnings(&self) -> Vec<String> {
        ScaleCheck::new(self.prepared()).map_or_else(Vec::new, |mut check| check.without_run())
    }

    /// Adds those warnings to an analysis, or else any for its rows, if each has the states as its first columns.
    pub(super) fn with_scale_warnings(&self, mut table: Table) -> Table {
        let Some(mut check) = ScaleCheck::new(self.prepared()) else { return table };
        let mut warnings = check.without_run();
        let states = &self.graph.states;
        let places = if let Space::Patches(patches) = &self.graph.space { patches.count } else { 1 };
        let has_states = table.columns.get(states.len() * places).is_some_and(|name| name == "stability");
        for (index, row) in table.rows.iter().enumerate().filter(|_| has_states) {
            if warnings.is_empty() {
                let by_state = row.chunks(places).take(states.len());
                let totals: Vec<f64> = by_state.map(|cells| cells.iter().map(Cell::number).sum()).collect();
                warnings = check.at(&totals, &format!("in row {}", index + 1));
            }
        }
        table.notes.extend(warnings);
        table
    }

    /// What Poisson averaging does to a counts model: each transition's term before and after, the diffusion
    /// coefficients, and each state's growth rate when rare.
    pub fn averaging(&self, notation: Notation) -> Result<String> {
        Ok(Comparison::new(&self.graph)?.document()?.set(mathematical(notation)?))
    }

    /// The terms of a counts model as every state's density goes from 0 to `largest` together. After `density`, each
    /// transition but a plain walk has two columns, its title followed by ` (plain)` and by ` (averaged)`.
    pub fn averaged_terms(&self, largest: f64) -> Result<Table> {
        if !(largest > 0.0 && largest.is_finite()) {
            return Err(Error::usage(format!("the largest density must be a positive number, but it is {largest}")));
        }
        Comparison::new(&self.graph)?.table(largest)
    }
}

/// The mean of an expression over independent Poisson counts: its Durrett–Levin transform.
///
/// ```
/// let table = ecoc::PoissonMean::of("U * (U - 1) / k").set("k", 2.0).at(&[("U", 3.0)])?;
/// assert_eq!(table.rows[0], [3.0.into(), 4.5.into(), "u^2 / k".into()]);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PoissonMean {
    text: String,
    constants: Vec<(String, f64)>,
}

impl PoissonMean {
    /// An expression as a model would write it.
    pub fn of(expression: &str) -> Self {
        Self { text: expression.into(), constants: Vec::new() }
    }

    /// Makes a name a constant with this value.
    pub fn set(mut self, name: &str, value: f64) -> Self {
        self.constants.push((name.into(), value));
        self
    }

    /// The transform in symbols. A name is a count if it starts with a capital and has not been [set](Self::set), and
    /// any other is a positive constant. If no name starts with a capital, all that have not been set are counts.
    pub fn symbolic(&self, notation: Notation) -> Result<String> {
        let expr = self.read(&[])?;
        let mut counts = expr.variables();
        counts.retain(|name| self.constants.iter().all(|constant| constant.0 != *name));
        if counts.iter().any(|name| name.starts_with(char::is_uppercase)) {
            counts.retain(|name| name.starts_with(char::is_uppercase));
        }
        Ok(Transformed::new(&expr, counts, &self.constants)?.document().set(mathematical(notation)?))
    }

    /// One row for these counts with their means: `plain` has each count replaced by its mean, `averaged` is the
    /// transform, and `closed_form` is its formula, or empty if it was summed as a series.
    pub fn at(&self, means: &[(&str, f64)]) -> Result<Table> {
        if let Some((name, mean)) = means.iter().find(|count| !(count.1 >= 0.0 && count.1.is_finite())) {
            return Err(Error::usage(format!(
                "the mean of a count is a number from 0 up, but that of {name} is {mean}"
            )));
        }
        let (counts, means): (Vec<String>, Vec<f64>) = means.iter().map(|&(name, mean)| (name.into(), mean)).unzip();
        Transformed::new(&self.read(&counts)?, counts, &self.constants)?.table(&means)
    }

    fn read(&self, counts: &[String]) -> Result<crate::expr::Expr<String>> {
        let names = self.constants.iter().map(|constant| &constant.0);
        for (index, count) in counts.iter().enumerate() {
            if counts[..index].iter().chain(names.clone()).any(|other| other == count) {
                return Err(Error::usage(format!("{count} is given two values")));
            }
        }
        crate::lower::expression(&self.text)
    }
}
