//! Well-mixed and patch models as SBML reaction networks, with a species for each state in each patch.

mod branches;
mod document;
mod kernels;
mod mathml;
mod quantities;
mod reactions;
mod xml;

pub use quantities::notes;

use super::names::Names;
use crate::expr::Expr;
use crate::expr::print::spelled;
use crate::graph::{Family, Formula, Graph, Prepared, Symbol, Who};
use crate::space::Space;
use crate::{Error, Result, limits};
use document::{Document, Event};
use std::collections::HashMap;
use std::path::Path;

/// What an exported formula reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Term {
    Time,
    Id(String),
}

type Math = Expr<Term>;

/// Roughly what one species or reaction takes, as a tree and as text.
const BYTES_PER_ELEMENT: f64 = 2000.0;

/// What the file takes from the limit equations, so that it can give their solution.
pub struct Limit {
    /// The mean start, state by state and place by place: counts, or shares of sites.
    pub start: Vec<f64>,
    /// For each transition from which `scale` drops a term, how often it fires in a place without that term.
    pub rates: Vec<Option<Formula>>,
}

struct Exporter<'g> {
    graph: &'g Graph,
    limit: Limit,
    names: Names,
    document: Document,
    /// The ids of the output columns.
    columns: Vec<String>,
    /// Ids by state and place.
    species: Vec<Vec<String>>,
    /// Ids by parameter, and by place for one that varies.
    parameters: Vec<Vec<String>>,
    /// For each kernel in use, by focal place, the other places with their weights.
    weights: HashMap<usize, Vec<Vec<(usize, Math)>>>,
    /// Ids by kernel sum and place. They count the focal one too.
    sums: Vec<Vec<String>>,
    self_exclusion: Option<String>,
}

/// The model as SBML level 3 version 2. Its kinetic laws are the simulator's own rates.
pub fn export(graph: &Prepared, limit: impl FnOnce() -> Result<Limit>) -> Result<String> {
    if graph.family == Family::Points || !matches!(graph.space, Space::Mixed | Space::Patches(_)) {
        let what = if graph.space.domain().is_some() { "a lattice, line or plane" } else { "traits" };
        return Err(Error::run(format!("SBML can hold well-mixed and patch models, and {} has {what}", graph.file)));
    }
    let elements = graph.space.places() * (graph.states.len() + graph.transitions.len() + graph.parameters.len());
    limits::afford(elements as f64 * BYTES_PER_ELEMENT, "the SBML")?;
    let name = Path::new(&graph.file).file_stem().unwrap_or_default().to_string_lossy().into();
    let mut exporter = Exporter {
        graph,
        limit: limit()?,
        names: Names::default(),
        document: Document { name, ..Document::default() },
        columns: Vec::new(),
        species: Vec::new(),
        parameters: Vec::new(),
        weights: HashMap::new(),
        sums: Vec::new(),
        self_exclusion: None,
    };
    // Simulators name their clock so.
    exporter.names.reserve(["time"]);
    exporter.columns = graph.columns().iter().map(|column| exporter.fresh(column)).collect();
    exporter.add_parameters();
    exporter.add_species();
    exporter.add_columns();
    exporter.add_kernels()?;
    graph.transitions.iter().enumerate().for_each(|(index, transition)| exporter.add_reactions(index, transition));
    exporter.add_events();
    exporter.document.write_out_rules_in_branches();
    exporter.document.write()
}

fn read(id: &str) -> Math {
    Expr::Var(Term::Id(id.into()))
}

impl Exporter<'_> {
    /// A new id like `name`. SBML allows only ASCII letters, digits and underscores, and no digit first.
    fn fresh(&mut self, name: &str) -> String {
        let ascii = |c: char| match spelled(c) {
            Some(letter) => letter.into(),
            None if c.is_ascii_alphanumeric() => c.to_string(),
            None if c.is_ascii() => "_".into(),
            None => format!("u{:04X}", c as u32),
        };
        let lead = if name.starts_with(|c: char| c.is_ascii_digit()) { "_" } else { "" };
        self.names.fresh(&format!("{lead}{}", name.chars().map(ascii).collect::<String>()))
    }

    /// `name` with the patch's number, if there are patches.
    fn at_place(&self, name: &str, place: usize) -> String {
        if matches!(self.graph.space, Space::Mixed) { name.into() } else { format!("{name}_{}", place + 1) }
    }

    /// The formula as it is read at a place, with its functions written out.
    fn formula(&self, formula: &Formula, place: usize) -> Math {
        formula.substitute(&mut |&symbol| self.symbol(symbol, [place; 2])).inlined()
    }

    /// `places` are the focal one and, in a kernel, the other.
    fn symbol(&self, symbol: Symbol, places: [usize; 2]) -> Math {
        let place = places[usize::from(symbol.who() == Who::Other)];
        let offset = |axis: usize| {
            let [focal, other] = places.map(|place| self.graph.space.locate(place).point[axis]);
            other - focal
        };
        match symbol {
            Symbol::Time => Expr::Var(Term::Time),
            Symbol::Param(index) => read(&self.parameters[index][0]),
            Symbol::ByPatch(index, _) => read(&self.parameters[index][place]),
            Symbol::State(state) => self.share(read(&self.species[state][place]), place),
            Symbol::Global(state) => read(&self.columns[state]),
            Symbol::Sum(index) => read(&self.sums[index][place]),
            Symbol::Dist => (offset(0) * offset(0) + offset(1) * offset(1)).sqrt().into(),
            Symbol::Offset(axis) => offset(axis).into(),
            _ => self.graph.read_local(symbol, &self.graph.space.locate(place)).into(),
        }
    }

    fn add_events(&mut self) {
        for (number, intervention) in (1..).zip(&self.graph.interventions) {
            let assign = |(state, value): &(usize, Formula)| (self.species[*state][0].clone(), self.formula(value, 0));
            let assignments = intervention.assignments.iter().map(assign).collect();
            let (id, trigger) = (self.fresh(&format!("when_{number}")), self.formula(&intervention.condition, 0));
            self.document.events.push(Event { id, trigger, assignments });
        }
    }
}
