//! A model's deterministic limit, as equations to read.

use super::error::CallError;
use super::model::Model;
use crate::error::Result;
use crate::expr::Expr;
use crate::expr::print::Style;
use crate::graph::Family;
use crate::limit::{self, Average, AveragedExpression, AveragingComparison};
use crate::results::{Cell, Table};
use crate::solve::at_scale::ScaleCheck;
use crate::space::Space;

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

/// The style for averaged terms, which are not written as programs.
fn mathematical(notation: Notation) -> Result<Style> {
    Ok(notation.style().ok_or(CallError::AveragesAsProgram)?)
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
        match self.family() {
            Family::Points => self.equations_of_points(notation, average),
            Family::Sites | Family::Counts => self.equations_of_places(notation, average),
        }
    }

    fn equations_of_points(&self, notation: Notation, average: Option<Average>) -> Result<String> {
        let file = self.graph.file.clone();
        if average == Some(Average::Poisson) {
            return Err(limit::LimitError::AveragedPoints { file }.into());
        }
        let style = notation.style().ok_or(CallError::PointsAsProgram { file })?;
        Ok(limit::points::document(&self.graph)?.set(style))
    }

    fn equations_of_places(&self, notation: Notation, average: Option<Average>) -> Result<String> {
        // Mathematics shows the model as it was written. A program makes numbers, so it needs the prepared graph.
        let typeset = |style: Style| -> Result<String> {
            let system = limit::derive(&self.graph, average)?;
            Ok(limit::paper::document(&self.graph, &system).set(style))
        };
        let prepared_system = || limit::derive(self.prepared(), average);
        match notation {
            Notation::Text => typeset(Style::Text),
            Notation::Latex => typeset(Style::Latex),
            Notation::MathMl => typeset(Style::MathMl),
            Notation::Python => limit::program::python(self.prepared(), &prepared_system()?),
            Notation::R => limit::program::r(self.prepared(), &prepared_system()?),
            Notation::Xpp => limit::program::xpp(self.prepared(), &prepared_system()?),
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
        if has_states {
            for (index, row) in table.rows.iter().enumerate() {
                if !warnings.is_empty() {
                    break;
                }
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
        Ok(AveragingComparison::new(&self.graph)?.document()?.set(mathematical(notation)?))
    }

    /// The terms of a counts model as every state's density goes from 0 to `largest` together. After `density`, each
    /// transition but a plain walk has two columns, its title followed by ` (plain)` and by ` (averaged)`.
    pub fn averaged_terms(&self, largest: f64) -> Result<Table> {
        if !(largest > 0.0 && largest.is_finite()) {
            return Err(CallError::BadLargestDensity { largest }.into());
        }
        AveragingComparison::new(&self.graph)?.table(largest)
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
    pub(crate) text: String,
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
        counts.retain(|name| !self.is_constant(name));
        if counts.iter().any(|name| name.starts_with(char::is_uppercase)) {
            counts.retain(|name| name.starts_with(char::is_uppercase));
        }
        Ok(AveragedExpression::new(&expr, counts, &self.constants)?.document().set(mathematical(notation)?))
    }

    /// One row for these counts with their means: `plain` has each count replaced by its mean, `averaged` is the
    /// transform, and `closed_form` is its formula, or empty if it was summed as a series.
    pub fn at(&self, means: &[(&str, f64)]) -> Result<Table> {
        for &(name, mean) in means {
            if !(mean >= 0.0 && mean.is_finite()) {
                return Err(CallError::BadMean { name: name.into(), mean }.into());
            }
        }
        let counts: Vec<String> = means.iter().map(|&(name, _)| name.into()).collect();
        let means: Vec<f64> = means.iter().map(|&(_, mean)| mean).collect();
        AveragedExpression::new(&self.read(&counts)?, counts, &self.constants)?.table(&means)
    }

    fn is_constant(&self, name: &str) -> bool {
        self.constants.iter().any(|(constant, _)| constant == name)
    }

    /// Reads the expression, after making sure that none of these counts has another value already.
    fn read(&self, counts: &[String]) -> Result<Expr<String>> {
        for (index, count) in counts.iter().enumerate() {
            if counts[..index].contains(count) || self.is_constant(count) {
                return Err(CallError::GivenTwice { name: count.clone() }.into());
            }
        }
        crate::lower::expression(&self.text)
    }
}
