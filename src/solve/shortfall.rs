//! Warns when a kinetic law goes on using a species that has run out. SBML would take the species below zero, and here
//! the reaction stops, so the results part from those of other programs.

use super::columns::read_unplaced;
use super::tuning::shortfall::{BALANCE, INSTANT, LASTING};
use crate::expr::{Expr, Program, brief};
use crate::graph::{Formula, Graph, Per, StateId, Symbol, Transition};

/// The species of a model from SBML that its laws may take below zero. There are none in any other model.
pub struct Shortfalls<'g> {
    graph: &'g Graph,
    species: Vec<SpeciesAtRisk<'g>>,
}

struct SpeciesAtRisk<'g> {
    state: StateId,
    /// The reactions that use it even when there is none.
    consumers: Vec<Consumer<'g>>,
    /// Two outputs: what it gains and what it loses, when there is none of it.
    gains_and_losses: Program<Symbol>,
    shortfall: Option<Shortfall<'g>>,
}

struct Consumer<'g> {
    reaction: &'g Transition,
    /// With none of the species.
    law: Formula,
}

/// What one firing of a reaction adds to a species.
#[derive(Clone, Copy)]
struct ReactionEffect<'g> {
    reaction: &'g Transition,
    change: f64,
}

#[derive(Clone, Copy)]
struct Shortfall<'g> {
    time: f64,
    /// An amount that counts as none.
    trace: f64,
    reaction: &'g Transition,
    /// It does not last if an event refills the species at that very moment.
    has_lasted: bool,
}

impl<'g> Shortfalls<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        if !graph.from_sbml {
            return Self { graph, species: Vec::new() };
        }
        let mut effects = vec![Vec::new(); graph.states.len()];
        for reaction in &graph.transitions {
            for change in reaction.local_changes() {
                effects[change.state].push(ReactionEffect { reaction, change: change.by as f64 });
            }
        }
        let species = graph.state_ids().filter_map(|state| SpeciesAtRisk::new(graph, state, &effects[state])).collect();
        Self { graph, species }
    }

    /// Looks at the amounts after a step.
    pub fn review(&mut self, time: f64, amounts: &[f64]) {
        for species in &mut self.species {
            species.review(time, amounts);
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.species.iter().filter_map(|species| {
            let Shortfall { time, reaction, .. } = species.shortfall.filter(|shortfall| shortfall.has_lasted)?;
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

impl<'g> SpeciesAtRisk<'g> {
    /// None if nothing can use the state when there is none of it.
    fn new(graph: &Graph, state: StateId, effects: &[ReactionEffect<'g>]) -> Option<Self> {
        if !effects.iter().any(|effect| effect.change < 0.0 && effect.reaction.per == Per::Place) {
            return None;
        }
        let mut gains = Vec::new();
        let mut losses = Vec::new();
        let mut consumers = Vec::new();
        for &ReactionEffect { reaction, change } in effects {
            let law = law_without(graph, reaction, state);
            if change > 0.0 {
                gains.push(law * change.into());
            } else if !law.is_zero() {
                losses.push(law.clone() * (-change).into());
                consumers.push(Consumer { reaction, law });
            }
        }
        let gains_and_losses = Program::new(&[Expr::sum(gains), Expr::sum(losses)]);
        (!consumers.is_empty()).then_some(Self { state, consumers, gains_and_losses, shortfall: None })
    }

    fn review(&mut self, time: f64, amounts: &[f64]) {
        let amount = amounts[self.state];
        if let Some(shortfall) = &mut self.shortfall
            && (shortfall.has_lasted || amount <= shortfall.trace)
        {
            shortfall.has_lasted |= time > shortfall.time * (1.0 + LASTING);
            return;
        }
        self.shortfall = None;

        let read = |symbol: &Symbol| read_unplaced(*symbol, time, |state| amounts[state].max(0.0));
        self.gains_and_losses.run(read);
        let gains = self.gains_and_losses.output(0);
        let losses = self.gains_and_losses.output(1);
        let trace = INSTANT * time * (losses - gains);
        if gains < losses * (1.0 - BALANCE)
            && amount <= trace
            && let Some(consumer) = self.consumers.iter().find(|consumer| consumer.law.value(read) > 0.0)
        {
            self.shortfall = Some(Shortfall { time, trace, reaction: consumer.reaction, has_lasted: false });
        }
    }
}

/// How often a transition would fire with none of `state`, if it did not wait for its reactants.
fn law_without(graph: &Graph, transition: &Transition, state: StateId) -> Formula {
    let mut law = graph.resolve(&transition.rate);
    if transition.per == Per::Choice {
        if transition.reactants.iter().any(|reactant| reactant.state == state) {
            return 0.0.into();
        }
        for reactant in &transition.reactants {
            law = law * Expr::Var(Symbol::State(reactant.state)).pow(f64::from(reactant.count));
        }
    }
    law.substitute(&mut |&symbol| if symbol == Symbol::State(state) { 0.0.into() } else { Expr::Var(symbol) }).inlined()
}
