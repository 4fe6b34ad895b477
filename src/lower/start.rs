//! `init` lines. What they give depends on the family: probabilities for sites, numbers for counts, and cohorts of
//! individuals for points.

use super::error::{ListedThing, StartFinding};
use super::lowering::Lowering;
use super::reads::Reads;
use super::reported::{Lowered, Reported, collect_all};
use super::selection::TableSelection;
use crate::diagnostic::Span;
use crate::error::caps;
use crate::expr::Expr;
use crate::graph::{
    Cohort, Family, Formula, ListedIndividuals, Placement, Sites, Start, StartCount, StateId, Trait, TraitColumn,
};
use crate::space::{Domain, Location, PlaceId, Point, Space};
use crate::syntax::{Node, StartItem, Statement, StatementKind};
use std::sync::Arc;

/// A start that differs from place to place is checked at no more than this many. A run checks every one that it uses.
const CHECKED_LOCATIONS: usize = 1000;
/// Steps along x and y, as shares of the sides, that spread points evenly without landing on round numbers. They are
/// 1/ρ and 1/ρ² for the plastic number ρ, which give a low-discrepancy sequence in two dimensions.
const SPREADING_STEPS: [f64; 2] = [0.754_877_666_2, 0.569_840_291];

/// One state's start, with its statement.
struct StateStart<'s> {
    state: StateId,
    written: &'s StartItem,
    statement: &'s Statement,
}

impl<'s> Lowering<'s> {
    /// `site_table` is the table that the sites came from, if they did.
    pub(super) fn start(&mut self, site_table: Option<TableSelection<'s>>) -> Lowered<()> {
        let starts = self.state_starts()?;
        let exactly = self.starts_exactly()?;
        let state_table = site_table.filter(|table| table.has("state"));

        self.graph.start = match (self.graph.family, state_table) {
            (Family::Sites, Some(table)) if starts.is_empty() => self.site_states(&table)?,
            (Family::Sites, table) => {
                if let Some(table) = table {
                    self.report(StartFinding::StateColumnIgnored { span: table.span });
                }
                self.probabilities(&starts, exactly)?
            }
            (Family::Counts, _) => self.counts(&starts)?,
            (Family::Points, _) if !self.traits_are_known => return Err(Reported),
            (Family::Points, _) => Start::Points(collect_all(starts.iter().map(|start| self.cohort(start)))?),
        };
        match starts.first() {
            Some(first) => self.check_probabilities(first.statement.span),
            None => Ok(()),
        }
    }

    /// The items of all the `init` lines.
    fn state_starts(&mut self) -> Lowered<Vec<StateStart<'s>>> {
        let mut starts = Vec::new();
        for statement in self.statements() {
            let StatementKind::Init(line) = &statement.kind else { continue };
            for written in &line.starts {
                let state = self.state_named(&written.state);
                starts.push(state.map(|state| StateStart { state, written, statement }));
            }
        }
        starts.into_iter().collect()
    }

    /// Whether the `init` lines say `exactly`. Either all of them do, or none.
    fn starts_exactly(&mut self) -> Lowered<bool> {
        let mut first_exact = None;
        let mut first_drawn = None;
        for statement in self.statements() {
            let StatementKind::Init(line) = &statement.kind else { continue };
            let first = if line.exactly { &mut first_exact } else { &mut first_drawn };
            first.get_or_insert(statement.span);
        }

        let Some(span) = first_exact else { return Ok(false) };
        if !matches!(self.graph.sites, Some(Sites::InPlaces(_))) {
            return self.fail(StartFinding::MisplacedExactly { span });
        }
        if let Some(span) = first_drawn {
            return self.fail(StartFinding::ExactlyInSomeLines { span });
        }
        Ok(true)
    }

    /// The states in the column `state` of the sites' table.
    fn site_states(&mut self, table: &TableSelection<'s>) -> Lowered<Start> {
        let mut site_states = Vec::new();
        for (row, text) in self.texts(table, "state")?.into_iter().enumerate() {
            let Some(state) = self.graph.states.iter().position(|state| *state == text) else {
                let line = table.cite(row);
                let states = self.graph.states.clone();
                return self.fail(StartFinding::UnknownListedState { span: table.span, text, line, states });
            };
            site_states.push(state as u16);
        }
        Ok(Start::SiteStates(site_states.into()))
    }

    /// The formula of each start, for sites and counts, where a state has only one; none for `rest`.
    fn start_formulas(&mut self, starts: &[StateStart<'s>], noun: &str) -> Lowered<Vec<Option<Formula>>> {
        let mut is_given = vec![false; self.graph.states.len()];
        collect_all(starts.iter().map(|&StateStart { state, written, .. }| {
            if is_given[state] {
                return self.fail(StartFinding::GivenTwice { state: written.state.clone() });
            }
            is_given[state] = true;
            // These families have no traits, so this only reports any that are set.
            self.trait_formulas(state, &written.traits, noun, Reads::PLACE)?;
            let Some(node) = &written.value else { return Ok(None) };
            self.formula(node, noun, Reads::PLACE.with(Reads::DRAWS)).map(Some)
        }))
    }

    fn probabilities(&mut self, starts: &[StateStart<'s>], exactly: bool) -> Lowered<Start> {
        let Some(first) = starts.first() else {
            let sites = self.statements().iter().find(|statement| matches!(statement.kind, StatementKind::Sites(_)));
            let span = sites.map_or(Span::default(), |statement| statement.span);
            let first_state = self.graph.states[0].clone();
            return self.fail_as_missing(StartFinding::SitesWithoutStart { span, first_state });
        };

        let mut formulas = vec![Expr::Number(0.0); self.graph.states.len()];
        let mut rest = None;
        for (start, formula) in starts.iter().zip(self.start_formulas(starts, "a starting probability")?) {
            match formula {
                Some(formula) => formulas[start.state] = formula,
                None if rest.is_none() => rest = Some(start.state),
                None => return self.fail(StartFinding::SecondRest { span: start.written.state.span }),
            }
        }
        Ok(Start::Probabilities { formulas, rest, exactly, line: first.statement.line })
    }

    /// If the graph starts from probabilities that hold no draws, checks them as a run would.
    fn check_probabilities(&mut self, span: Span) -> Lowered<()> {
        let Start::Probabilities { formulas, rest, .. } = &self.graph.start else { return Ok(()) };
        if formulas.iter().any(Expr::has_draw) {
            return Ok(());
        }
        for location in self.locations_to_check(formulas.iter().any(varies_in_space)) {
            let mut values: Vec<f64> = formulas.iter().map(|formula| self.value_at(formula, &location)).collect();
            if let Err(reason) = self.graph.fill_in_probabilities(&location, &mut values) {
                let has_rest = rest.is_some();
                return self.fail_as_missing(StartFinding::Probabilities { span, reason, has_rest });
            }
        }
        Ok(())
    }

    /// Where starting values are checked before a run. One location will do unless the values vary in space.
    fn locations_to_check(&self, varies: bool) -> Vec<Location> {
        let most = if varies { CHECKED_LOCATIONS } else { 1 };
        if let Some(Sites::Listed(points)) = &self.graph.sites {
            return points.iter().take(most).map(|&point| Location::at(point)).collect();
        }
        let space = &self.graph.space;
        match space {
            Space::Continuum(domain) => {
                let points = (0..most).map(|index| spread_point(domain, index));
                points.filter(|&point| domain.contains(point)).map(Location::at).collect()
            }
            Space::Mixed | Space::Patches(_) | Space::Lattice(_) => PlaceId::all(space.places())
                .step_by(space.places().div_ceil(most))
                .filter(|&place| space.has_place(place))
                .map(|place| space.locate(place))
                .collect(),
        }
    }

    /// A state that is not given starts at 0.
    fn counts(&mut self, starts: &[StateStart<'s>]) -> Lowered<Start> {
        let mut counts = vec![StartCount { formula: Expr::Number(0.0), line: 0 }; self.graph.states.len()];
        for (start, formula) in starts.iter().zip(self.start_formulas(starts, "a starting count")?) {
            let node = self.written_number(start)?;
            let formula = formula.ok_or(Reported)?;
            self.check_count(&formula, start.state, node.span, caps::COUNT)?;
            counts[start.state] = StartCount { formula, line: start.statement.line };
        }
        Ok(Start::Counts(counts))
    }

    /// What stands after the `=`, which must not be `rest`.
    fn written_number(&mut self, start: &StateStart<'s>) -> Lowered<&'s Node> {
        match &start.written.value {
            Some(node) => Ok(node),
            None => self.fail(StartFinding::RestWithoutSites { span: start.written.state.span }),
        }
    }

    /// Checks that a formula without draws lies between 0 and `limit`.
    fn check_count(&mut self, formula: &Formula, state: StateId, span: Span, limit: f64) -> Lowered<()> {
        if formula.has_draw() {
            return Ok(());
        }
        let varies = varies_in_space(formula);
        for location in self.locations_to_check(varies) {
            let count = self.value_at(formula, &location);
            if !(0.0..=limit).contains(&count) {
                let state = self.graph.states[state].clone();
                let place = varies.then(|| self.graph.describe_location(&location));
                return self.fail(StartFinding::BadCount { span, state, count, limit, place });
            }
        }
        Ok(())
    }

    fn cohort(&mut self, start: &StateStart<'s>) -> Lowered<Cohort> {
        let state = start.state;
        let node = self.written_number(start)?;
        let traits = self.trait_formulas(state, &start.written.traits, "a starting trait", Reads::PLACE)?;
        let is_unset =
            |declared: &&Trait| declared.state == state && traits.iter().all(|set| set.name != declared.name);
        let unset: Vec<Trait> = self.graph.traits.iter().filter(is_unset).cloned().collect();

        // A table can give the traits that the line does not.
        let placement = if self.is_table(node) {
            Placement::Listed(Arc::new(self.listed_individuals(node, &unset)?))
        } else if let Some(first) = unset.first() {
            let name = self.graph.trait_names[first.name].clone();
            return self.fail(StartFinding::TraitNotSet { state: start.written.state.clone(), name });
        } else {
            self.random_placement(node, state)?
        };
        Ok(Cohort { state, placement, traits, line: start.statement.line })
    }

    /// `poisson(INTENSITY)`, or a number of points.
    fn random_placement(&mut self, node: &'s Node, state: StateId) -> Lowered<Placement> {
        if let Some(intensity) = node.argument_of("poisson")
            && !self.names.contains_key("poisson")
        {
            let formula = self.formula(intensity, "a starting intensity", Reads::PLACE)?;
            self.check_count(&formula, state, intensity.span, f64::MAX)?;
            return Ok(Placement::Intensity(formula));
        }
        let formula = self.formula(node, "a number of points, unlike `poisson(INTENSITY)`,", Reads::DRAWS)?;
        self.check_count(&formula, state, node.span, f64::MAX)?;
        Ok(Placement::Count(formula))
    }

    /// The individuals of a table, with the traits that are `wanted` from its columns.
    fn listed_individuals(&mut self, node: &'s Node, wanted: &[Trait]) -> Lowered<ListedIndividuals> {
        let table = self.select(node)?;
        let positions = self.positions_inside(&table, ListedThing::Individual);
        let traits = collect_all(wanted.iter().map(|declared| self.trait_column(&table, declared)));
        Ok(ListedIndividuals { positions: positions?, traits: traits? })
    }

    fn trait_column(&mut self, table: &TableSelection<'s>, declared: &Trait) -> Lowered<TraitColumn> {
        let name = self.graph.trait_names[declared.name].clone();
        let range = declared.range;
        let values = self.numbers(table, &name)?;
        if let Some(row) = values.iter().position(|&value| !range.contains(value)) {
            let value = values[row];
            let line = table.cite(row);
            return self.fail(StartFinding::ListedTraitOutOfRange { span: table.span, name, value, line, range });
        }
        Ok(TraitColumn { name: declared.name, values })
    }
}

fn varies_in_space(formula: &Formula) -> bool {
    formula.reads(|symbol| symbol.is_local())
}

/// One of a sequence of points that fills a domain's rectangle evenly, starting from its middle.
fn spread_point(domain: &Domain, index: usize) -> Point {
    [0, 1].map(|axis| {
        let share = (0.5 + index as f64 * SPREADING_STEPS[axis]).fract();
        domain.low[axis] + share * domain.length(axis)
    })
}
