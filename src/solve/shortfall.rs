//! Noticing that a kinetic law goes on using a species that has run out. SBML would take it below zero, and here the
//! reaction stops, so the results part from those of other programs.

use crate::expr::{Expr, Program, brief};
use crate::graph::{Change, Formula, Graph, Per, Reactant, StateId, Symbol, Transition};

/// A species has run out if what is left would last for less than this share of the time so far.
const MOMENT: f64 = 1e-6;
/// Gains and losses that differ by less than this share are in balance.
const BALANCE: f64 = 1e-9;

/// The species of a model from SBML that its laws may take below zero. There are none in any other model.
pub struct Shortfalls<'g> {
    graph: &'g Graph,
    species: Vec<Species<'g>>,
}

struct Species<'g> {
    state: StateId,
    /// The reactions that use it even when there is none, each with its law.
    users: Vec<(&'g Transition, Formula)>,
    /// What it gains and what it loses, when there is none of it.
    flows: Program<Symbol>,
    outage: Option<Outage<'g>>,
}

#[derive(Clone, Copy)]
struct Outage<'g> {
    time: f64,
    /// An amount that counts as none.
    trace: f64,
    reaction: &'g Transition,
    /// It does not last if an event refills the species at that very moment.
    has_lasted: bool,
}

impl<'g> Shortfalls<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let mut changes = vec![Vec::new(); graph.states.len()];
        for transition in graph.transitions.iter().filter(|_| graph.from_sbml) {
            for Change { state, by: change } in transition.local_changes() {
                changes[state].push((transition, change as f64));
            }
        }
        let species = StateId::enumerate(&changes).filter_map(|(state, changes)| Species::new(graph, state, changes));
        Self { graph, species: species.collect() }
    }

    /// Looks at the amounts after a step.
    pub fn watch(&mut self, time: f64, amounts: &[f64]) {
        let read = |symbol: &Symbol| match *symbol {
            Symbol::State(state) | Symbol::Global(state) => amounts[state].max(0.0),
            _ => time,
        };
        for species in &mut self.species {
            let amount = amounts[species.state];
            if let Some(outage) = &mut species.outage
                && (outage.has_lasted || amount <= outage.trace)
            {
                outage.has_lasted |= time > outage.time * (1.0 + 10.0 * MOMENT);
                continue;
            }
            species.flows.run(read);
            let [gains, losses] = [0, 1].map(|flow| species.flows.output(flow));
            let trace = MOMENT * time * (losses - gains);
            species.outage = None;
            if gains < losses * (1.0 - BALANCE) && amount <= trace {
                let user = species.users.iter().find(|(_, law)| law.value(read) > 0.0);
                species.outage = user.map(|&(reaction, _)| Outage { time, trace, reaction, has_lasted: false });
            }
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.species.iter().filter_map(|species| {
            let Outage { time, reaction, .. } = species.outage.filter(|outage| outage.has_lasted)?;
            let name = &self.graph.states[species.state];
            Some(format!(
                "warning: {}: {name} has run out by t = {}, but the law of `{}` does not fall to 0 with it. In SBML \
                 {name} would turn negative; here the reaction waits for more. Give the law a factor such as \
                 {name} / (K + {name}) if that is meant",
                self.graph.cite(reaction.line),
                brief(time),
                reaction.title()
            ))
        })
    }
}

impl<'g> Species<'g> {
    /// None if nothing can use the state when there is none of it.
    fn new(graph: &Graph, state: StateId, changes: &[(&'g Transition, f64)]) -> Option<Self> {
        let may_use = |&(transition, change): &(&Transition, f64)| change < 0.0 && transition.per == Per::Place;
        if !changes.iter().any(may_use) {
            return None;
        }
        let mut gains = Vec::new();
        let mut losses = Vec::new();
        let mut users = Vec::new();
        for &(transition, change) in changes {
            let law = law_without(graph, transition, state);
            if change > 0.0 {
                gains.push(law * change.into());
            } else if !law.is_zero() {
                losses.push(law.clone() * (-change).into());
                users.push((transition, law));
            }
        }
        let flows = Program::new(&[Expr::sum(gains), Expr::sum(losses)]);
        (!users.is_empty()).then_some(Self { state, users, flows, outage: None })
    }
}

/// How often a transition would fire with none of `state`, if it did not wait for its reactants.
fn law_without(graph: &Graph, transition: &Transition, state: StateId) -> Formula {
    let mut law = graph.resolve(&transition.rate);
    if transition.per == Per::Choice {
        if transition.reactants.iter().any(|reactant| reactant.state == state) {
            return 0.0.into();
        }
        for &Reactant { state: reactant, count } in &transition.reactants {
            law = law * Expr::Var(Symbol::State(reactant)).pow(f64::from(count));
        }
    }
    law.substitute(&mut |&symbol| if symbol == Symbol::State(state) { 0.0.into() } else { Expr::Var(symbol) }).inlined()
}
