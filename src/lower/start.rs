//! `init` lines.

use super::scope::Reads;
use super::tables::Selection;
use super::{Lowered, Lowering, Reported, all};
use crate::diagnostic::{Code, Span};
use crate::error::caps;
use crate::expr::{Expr, brief};
use crate::graph::{Cohort, Family, Formula, Placement, Sites, Start, Stems};
use crate::graph::{StartCount, StateId, TraitColumn};
use crate::space::PlaceId;
use crate::space::{Location, Space};
use crate::syntax::{Node, StartItem, Statement, StatementKind};
use std::sync::Arc;

/// One state's start, with its statement.
struct Item<'s> {
    state: StateId,
    written: &'s StartItem,
    statement: &'s Statement,
}

impl<'s> Lowering<'s> {
    pub(super) fn start(&mut self, sites: Option<Selection<'s>>, sound_traits: bool) -> Lowered<()> {
        let (mut items, mut exactly, mut drawn) = (Vec::new(), None, None);
        for statement in self.statements() {
            if let StatementKind::Init { exactly: rounds, starts } = &statement.kind {
                if *rounds { &mut exactly } else { &mut drawn }.get_or_insert(statement.span);
                let item =
                    |written: &'s StartItem| Ok(Item { state: self.state_named(&written.state)?, written, statement });
                items.extend(starts.iter().map(item));
            }
        }
        let items = all(items)?;
        if let Some(span) = exactly.filter(|_| !matches!(self.graph.sites, Some(Sites::InPlaces(_)))) {
            let misplaced = Code::Start.at(span, "`exactly` is for sites that are well mixed or on patches");
            return self.fail(misplaced.help("remove the word"));
        }
        if let Some(span) = exactly.and(drawn) {
            let mixed = Code::Start.at(span, "another `init` line says `exactly`, and this one does not");
            return self.fail(mixed.help("sites start all in exact numbers or all by draws"));
        }
        self.graph.start = match (self.graph.family, sites.filter(|table| table.has("state"))) {
            (Family::Sites, Some(table)) if items.is_empty() => self.site_states(&table)?,
            (Family::Sites, table) => {
                if let Some(table) = table {
                    let ignored = Code::IgnoredData.at(table.span, "the table's `state` column is not used");
                    self.report(ignored.help("the `init` line takes its place"));
                }
                return self.probabilities(&items, exactly.is_some());
            }
            (Family::Counts, _) => self.counts(&items)?,
            _ if sound_traits => Start::Points(all(items.iter().map(|item| self.cohort(item)))?),
            _ => return Err(Reported),
        };
        Ok(())
    }

    fn site_states(&mut self, table: &Selection<'s>) -> Lowered<Start> {
        let texts = self.texts(table, "state")?;
        let states = &self.graph.states;
        let find = |text: &String| states.iter().position(|state| state == text).map(|state| state as u16);
        if let Some(row) = texts.iter().position(|text| find(text).is_none()) {
            let message = format!("`{}` ({}) is not a state", texts[row], table.cite(row));
            return self
                .fail(Code::Start.at(table.span, message).help(format!("the states are {}", states.join(", "))));
        }
        Ok(Start::SiteStates(texts.iter().filter_map(find).collect()))
    }

    /// Each state's one formula, for sites and counts; none for `rest`.
    fn by_state(&mut self, items: &[Item<'s>], noun: &str) -> Lowered<Vec<Option<Formula>>> {
        let mut given = vec![false; self.graph.states.len()];
        all(items.iter().map(|Item { state, written, .. }| {
            let name = &written.state;
            if std::mem::replace(&mut given[*state], true) {
                return self.fail(Code::Repeated.at(name.span, format!("the start of `{}` is given twice", name.text)));
            }
            self.set_traits(*state, &written.traits, noun, Reads::PLACE)?;
            written.value.as_ref().map(|node| self.formula(node, noun, Reads::PLACE | Reads::DRAWS)).transpose()
        }))
    }

    fn probabilities(&mut self, items: &[Item<'s>], exactly: bool) -> Lowered<()> {
        let Some(first) = items.first() else {
            let span = self.statements().iter().find(|statement| matches!(statement.kind, StatementKind::Sites(_)));
            let help = format!("add a line such as `init {} = 1`", self.graph.states[0]);
            return self.missing(
                Code::Start.at(span.map_or(Span::default(), |s| s.span), "the sites have no starting state").help(help),
            );
        };
        let (mut formulas, mut rest) = (vec![Expr::Number(0.0); self.graph.states.len()], None);
        for (item, formula) in items.iter().zip(self.by_state(items, "a starting probability")?) {
            match formula {
                Some(formula) => formulas[item.state] = formula,
                None if rest.replace(item.state).is_none() => {}
                None => {
                    return self.fail(Code::Start.at(item.written.state.span, "only one state can take the `rest`"));
                }
            }
        }
        self.graph.start =
            Start::Probabilities { formulas: formulas.clone(), rest, exactly, line: first.statement.line };
        if formulas.iter().any(Expr::has_draw) {
            return Ok(());
        }
        for location in self.locations_to_check(&formulas) {
            let mut values: Vec<f64> = formulas.iter().map(|formula| self.value_at(formula, &location)).collect();
            if let Some(fault) = self.graph.complete_probabilities(&location, &mut values) {
                let help = if rest.is_some() {
                    "the others must leave a rest of 0 or more"
                } else {
                    "one state can be `= rest`"
                };
                return self.missing(Code::Start.at(first.statement.span, fault.to_string()).help(help));
            }
        }
        Ok(())
    }

    /// Where starting values are checked before a run. A run checks every place that it uses.
    fn locations_to_check(&self, formulas: &[Formula]) -> Vec<Location> {
        let space = &self.graph.space;
        let varies = formulas.iter().any(|formula| formula.reads(|symbol| symbol.is_local()));
        let most = if varies { 1000 } else { 1 };
        match (space, &self.graph.sites) {
            (_, Some(Sites::Listed(points))) => points.iter().take(most).map(|&point| Location::at(point)).collect(),
            (Space::Continuum(domain), _) => {
                // Steps of irrational shares spread the points evenly without landing on round numbers.
                let along =
                    |index: usize, axis: usize| (0.5 + index as f64 * [0.754_877_666_2, 0.569_840_291][axis]).fract();
                let point = |index| [0, 1].map(|axis| domain.low[axis] + along(index, axis) * domain.length(axis));
                (0..most).map(point).filter(|&point| domain.contains(point)).map(Location::at).collect()
            }
            _ => PlaceId::all(space.places())
                .step_by(space.places().div_ceil(most))
                .filter(|&place| space.has_place(place))
                .map(|place| space.locate(place))
                .collect(),
        }
    }

    fn counts(&mut self, items: &[Item<'s>]) -> Lowered<Start> {
        let mut starts = vec![StartCount { formula: Expr::Number(0.0), line: 0 }; self.graph.states.len()];
        for (item, formula) in items.iter().zip(self.by_state(items, "a starting count")?) {
            let (node, formula) = (self.not_rest(item)?, formula.ok_or(Reported)?);
            self.check_count(&formula, item.state, node.span, caps::COUNT)?;
            starts[item.state] = StartCount { formula, line: item.statement.line };
        }
        Ok(Start::Counts(starts))
    }

    fn not_rest(&mut self, item: &Item<'s>) -> Lowered<&'s Node> {
        item.written.value.as_ref().ok_or_else(|| {
            let misplaced = Code::Start.at(item.written.state.span, "only sites can take the `rest`");
            self.report(misplaced.help("give a number of individuals, or add a `sites` line"))
        })
    }

    fn check_count(&mut self, formula: &Formula, state: StateId, span: Span, limit: f64) -> Lowered<()> {
        let locations =
            if formula.has_draw() { Vec::new() } else { self.locations_to_check(std::slice::from_ref(formula)) };
        for location in locations {
            let count = self.value_at(formula, &location);
            if !(0.0..=limit).contains(&count) {
                let varies = formula.reads(|symbol| symbol.is_local());
                let place =
                    if varies { format!(" {}", self.graph.describe_location(&location)) } else { String::new() };
                let message = format!("{} starts at {}{place}", self.graph.states[state], brief(count));
                let code = if count > limit { Code::Limit } else { Code::Start };
                return self.fail(
                    code.at(span, message).help(format!("a count lies between 0 and the limit of {}", brief(limit))),
                );
            }
        }
        Ok(())
    }

    fn cohort(&mut self, item: &Item<'s>) -> Lowered<Cohort> {
        let (state, node) = (item.state, self.not_rest(item)?);
        let traits = self.set_traits(state, &item.written.traits, "a starting trait", Reads::PLACE)?;
        let is_unset = |&own: &usize| {
            self.graph.traits[own].state == state && traits.iter().all(|set| set.name != self.graph.traits[own].name)
        };
        let unset: Vec<usize> = (0..self.graph.traits.len()).filter(is_unset).collect();
        let placement = if self.is_table(node) {
            Placement::Listed(Arc::new(self.stems(node, &unset)?))
        } else if let Some(&own) = unset.first() {
            let (state, name) = (&self.graph.states[state], &self.graph.trait_names[self.graph.traits[own].name]);
            let untold = Code::Start.at(item.written.state.span, format!("the starting {state} have no `{name}`"));
            return self.fail(untold.help(format!("write `{state}({name} = …) = …`")));
        } else if let Some(intensity) = node.argument_of("poisson").filter(|_| !self.names.contains_key("poisson")) {
            let formula = self.formula(intensity, "a starting intensity", Reads::PLACE)?;
            self.check_count(&formula, state, intensity.span, f64::MAX)?;
            Placement::Intensity(formula)
        } else {
            let formula = self.formula(node, "a number of points, unlike `poisson(INTENSITY)`,", Reads::DRAWS)?;
            self.check_count(&formula, state, node.span, f64::MAX)?;
            Placement::Count(formula)
        };
        Ok(Cohort { state, placement, traits, line: item.statement.line })
    }

    fn stems(&mut self, node: &'s Node, wanted: &[usize]) -> Lowered<Stems> {
        let table = self.select(node)?;
        let positions = self.positions_inside(&table, "individual", Code::Start);
        let traits = all(wanted.iter().map(|&own| {
            let (index, crate::expr::Interval { low, high, .. }) =
                (self.graph.traits[own].name, self.graph.traits[own].range);
            let name = self.graph.trait_names[index].clone();
            let values = self.numbers(&table, &name)?;
            let Some(row) = values.iter().position(|value| !(low..=high).contains(value)) else {
                return Ok(TraitColumn { name: index, values });
            };
            let message = format!("{name} = {} ({}) is outside the trait's range", values[row], table.cite(row));
            self.fail(Code::Start.at(table.span, message).help(format!("the range is {low}..{high}")))
        }));
        Ok(Stems { positions: positions?, traits: traits? })
    }
}
