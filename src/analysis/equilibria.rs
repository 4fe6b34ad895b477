//! The table of equilibria: a row for each, with its stability, and notes on whatever is unusual about it.

use super::conservation::ConservationLaws;
use super::linear_algebra::Spectrum;
use super::notes::{LISTED_UNKNOWNS, search_note, uniform_note};
use super::requirements::{require_autonomous, require_patches_or_uniform};
use super::search::{Equilibrium, EquilibriumSearch, FULL_EFFORT, find_equilibria};
use super::stability::{DispersionRelation, Stability, Wave, assess, assess_closely, exceeds, is_contradicted};
use super::vector_field::{PhasePoint, VectorField};
use crate::error::Result;
use crate::error::advice::{Setting, Task};
use crate::expr::brief;
use crate::graph::{Family, Prepared};
use crate::limit::{self, Average};
use crate::results::{Cell, Table};

/// Stability is checked by integration for as many rows as hold this many unknowns in all, unless Poisson series make
/// that slow.
const CHECKED_UNKNOWNS: usize = 120;
/// The most points of a continuum whose stability is assessed.
const ASSESSED_POINTS: usize = 40;
/// A counter is still piling up unless its gains cancel to this share.
const PILING_UP: f64 = 1e-9;

pub fn equilibria(graph: &Prepared, average: Option<Average>) -> Result<Table> {
    require_patches_or_uniform(graph, Task::Equilibria)?;
    require_autonomous(graph, Task::Equilibria)?;
    let mut field = VectorField::new(graph, limit::derive(graph, average)?)?;
    let laws = ConservationLaws::of(&mut field);
    let search = find_equilibria(&mut field, &laws, FULL_EFFORT);

    let mut report = EquilibriumTable::new(field, &laws, &search.sizes, average)?;
    for equilibrium in &search.found {
        report.add(equilibrium)?;
    }
    report.add_search_notes(&search);
    Ok(report.table)
}

/// The table, with all that is needed to add to it.
struct EquilibriumTable<'a> {
    table: Table,
    field: VectorField,
    laws: &'a ConservationLaws,
    /// A likely size for each unknown.
    sizes: &'a [f64],
    /// For a spatial model.
    waves: Option<DispersionRelation>,
    /// Whether counts are also given for one node of a lattice.
    per_node: bool,
}

impl<'a> EquilibriumTable<'a> {
    fn new(field: VectorField, laws: &'a ConservationLaws, sizes: &'a [f64], average: Option<Average>) -> Result<Self> {
        let graph = &field.graph;
        let waves = graph.space.domain().map(|domain| DispersionRelation::new(&field, domain)).transpose()?;
        let per_node = waves.is_some() && graph.family == Family::Counts;

        let mut table = Table::new(field.names());
        table.columns.extend(["stability", "leading_re", "leading_im"].map(String::from));
        if waves.is_some() {
            table.columns.extend(["wavenumber", "growth_rate"].map(String::from));
        }
        if per_node {
            table.columns.extend(graph.states.iter().map(|state| format!("{state}_per_node")));
        }
        table.notes.extend(uniform_note(&field, average));
        table.notes.extend(laws.notes(&field));
        Ok(Self { table, field, laws, sizes, waves, per_node })
    }

    /// Adds a row, and its notes.
    fn add(&mut self, equilibrium: &Equilibrium) -> Result<()> {
        let number = self.table.rows.len() + 1;
        let point = &equilibrium.point;
        let stability = assess_closely(&mut self.field, self.laws, point, self.sizes)?;
        self.add_row(number, point, &stability.spectrum)?;
        self.add_row_notes(number, point, &stability);

        if !equilibrium.is_isolated() {
            return self.add_continuum_note(number, equilibrium);
        }
        let is_checked =
            number * self.field.size() <= CHECKED_UNKNOWNS && stability.kink().is_none() && !self.field.has_series();
        if is_checked && is_contradicted(&mut self.field, self.laws, point, self.sizes, &stability.spectrum) {
            self.table.notes.push(format!(
                "warning: row {number} is {} by its Jacobian, but a solution that starts near it does not behave so. \
                 Try `{}` from there.",
                stability.spectrum.word(),
                Task::Solve
            ));
        }
        Ok(())
    }

    fn add_row(&mut self, number: usize, point: &PhasePoint, spectrum: &Spectrum) -> Result<()> {
        let leading = spectrum.leading();
        let amounts = self.amounts(point);
        let mut row: Vec<Cell> = amounts.iter().map(|amount| Cell::from(amount * self.field.unit())).collect();
        let stability_column = row.len();
        row.extend([spectrum.word().into(), leading.re.into(), leading.im.into()]);

        if let Some(waves) = &mut self.waves {
            let uniform = Wave { number: 0.0, growth: leading.re };
            let fastest = waves.fastest(&mut self.field, self.laws, point)?;
            let wave = fastest.filter(|wave| exceeds(wave.growth, uniform.growth)).unwrap_or(uniform);
            row.extend([wave.number.into(), wave.growth.into()]);
            if wave.growth > 0.0 && leading.re <= 0.0 {
                row[stability_column] = "unstable".into();
                let length = brief(wave.length());
                self.table.notes.push(format!(
                    "Row {number} resists uniform changes, but a pattern of wavelength {length} grows on it."
                ));
            }
        }
        if self.per_node {
            row.extend(amounts.iter().map(|amount| Cell::from(amount * self.field.system.scale)));
        }
        self.table.rows.push(row);
        Ok(())
    }

    /// The unknowns, with those that are still piling up as infinite.
    fn amounts(&mut self, point: &PhasePoint) -> Vec<f64> {
        let mut amounts = point.values[..self.field.size()].to_vec();
        let linear = self.field.linearise(0.0, &point.values);
        let gains = linear.changes(&self.field.stoichiometry.singly(&self.laws.counters), &[]);
        for (&counter, gain) in self.laws.counters.iter().zip(gains) {
            if gain.imbalance() > PILING_UP {
                amounts[counter] = f64::INFINITY;
            }
        }
        amounts
    }

    /// Notes on a threshold, a kink or a negative rate at a row.
    fn add_row_notes(&mut self, number: usize, point: &PhasePoint, stability: &Stability) {
        let field = &mut self.field;
        let notes = &mut self.table.notes;
        if let Some(&column) = point.sliding.first() {
            let transition = field.cite_switch(column);
            notes.push(match field.unknown_at_zero(column) {
                Some(unknown) => {
                    let name = field.names().swap_remove(unknown);
                    format!("In row {number}, {name} is held at 0 by {transition}, which takes all there is.")
                }
                None => format!("Row {number} is held on a threshold in the rate of {transition}."),
            });
        }
        if let Some(transition) = stability.kink() {
            notes.push(format!(
                "The rate of {} is not smooth at row {number}, so its stability was found by following small \
                 departures.",
                field.cite(transition)
            ));
        }
        let linear = field.linearise(0.0, &point.values);
        if let Some(transition) = field.negative_rate(&linear) {
            notes.push(format!(
                "warning: at row {number}, the rate of {transition} is negative, so the finite system cannot be there."
            ));
        }
    }

    fn add_continuum_note(&mut self, number: usize, equilibrium: &Equilibrium) -> Result<()> {
        let points: Vec<&PhasePoint> = equilibrium.continuum.iter().chain([&equilibrium.point]).collect();
        let mut assessed = 0;
        let mut unstable = 0;
        for point in points.iter().step_by(points.len().div_ceil(ASSESSED_POINTS)) {
            assessed += 1;
            if assess(&mut self.field, self.laws, point, self.sizes)?.spectrum.growing() > 0 {
                unstable += 1;
            }
        }
        let stability = match unstable {
            0 => "None of them is unstable",
            _ if unstable == assessed => "All of them are unstable",
            _ => "Some of them are unstable and some not",
        };

        let names = self.field.names();
        let range = |&unknown: &usize| {
            let values = || points.iter().map(|point| point.values[unknown] * self.field.unit());
            let low = brief(values().fold(f64::INFINITY, f64::min));
            let high = brief(values().fold(0.0, f64::max));
            let name = &names[unknown];
            if low == high { format!("{name} = {low}") } else { format!("{name} from {low} to {high}") }
        };
        let ranges: Vec<String> = self.laws.kept.iter().take(LISTED_UNKNOWNS).map(range).collect();
        let which = if equilibrium.is_reached { "the one that the model's solution ends at, of" } else { "one of" };
        self.table.notes.push(format!(
            "Row {number} is {which} a continuum of equilibria, found with {}. {stability}.",
            ranges.join(", ")
        ));
        Ok(())
    }

    /// Notes on what the search may have missed.
    fn add_search_notes(&mut self, search: &EquilibriumSearch) {
        let field = &self.field;
        let notes = &mut self.table.notes;
        if !search.comes_to_rest {
            if let Some(transition) = field.rounding_transition() {
                notes.push(format!(
                    "warning: the rate of {} rounds the state, and may hold the solution on one of its steps. Such a \
                     state is not listed: write the steps with `if`, or try `{}`.",
                    field.cite(transition),
                    Task::Solve
                ));
            }
            if let Some(&column) = search.dropped.iter().find_map(|point| point.sliding.first()) {
                notes.push(format!(
                    "warning: the solution may circle ever more tightly about a state on the threshold in the rate of \
                     {}. Such a state is not listed: try `{}` with a long {}.",
                    field.cite_switch(column),
                    Task::Solve,
                    Setting::Until
                ));
            }
        }
        notes.push(search_note(search));

        if field.has_series() {
            let ceiling = brief(field.ceiling());
            notes.push(if search.passes_ceiling {
                format!(
                    "warning: the model's solution grows past mean counts of {ceiling} in a place, and the search \
                     stops there. At such counts `{}` is close.",
                    Setting::Average.at("none")
                )
            } else {
                format!("It did not go beyond mean counts of {ceiling} in a place.")
            });
        }
    }
}
