//! The vector field itself: its value, its linearisation and its noise at a point.

use super::linearisation::{JumpProjection, Linearisation};
use super::phase_point::PhasePoint;
use super::place_data::{PlaceData, unknown_names};
use super::rates::{CompiledRates, Wanted};
use super::stoichiometry::{JumpEntry, Stoichiometry};
use super::switches::RateSwitch;
use super::tuning::{CEILING, NEGATIVE_SHARE, SERIES_CEILING, SERIES_CEILING_FACTOR};
use crate::analysis::error::CitedTransition;
use crate::analysis::linear_algebra::{Combination, Matrix};
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::{Family, Graph, KernelId, Sites, StateId, TransitionId};
use crate::limit::{Quantity, System, Term, with_steps_compared};
use crate::solve::vector::largest;
use std::sync::Arc;

/// A model's limit equations, ready to be evaluated.
pub struct VectorField {
    pub graph: Arc<Graph>,
    pub system: System,
    pub data: PlaceData,
    pub stoichiometry: Arc<Stoichiometry>,
    rates: CompiledRates,
    /// What round-off took from each part of the velocity.
    lost: Vec<f64>,
}

impl VectorField {
    pub fn new(graph: &Arc<Graph>, mut system: System) -> Result<Self> {
        let data = PlaceData::new(graph, &system, None)?;
        let rates = CompiledRates::new(graph, &mut system, &data);
        let lost = vec![0.0; data.start.len()];
        let mut field = Self { graph: graph.clone(), system, data, stoichiometry: Arc::default(), rates, lost };
        field.stoichiometry = field.stoichiometry_of(&field.inhabited(), &field.data.matrices);

        // A Poisson series that cannot be summed at the start is an error. Anywhere else it gives NaN.
        let start = field.start();
        field.rates.evaluate(&field.data, 0.0, &start.values, Wanted::Values);
        field.rates.require_series()?;
        Ok(field)
    }

    /// Moves to the same model with other values of its parameters, for which the same equations hold.
    pub fn move_to(&mut self, graph: &Arc<Graph>) -> Result<()> {
        self.system.scale = graph.scale.map_or(1.0, |scale| graph.parameters[scale].values[0]);
        self.data = PlaceData::new(graph, &self.system, Some(&self.data))?;
        self.graph = graph.clone();
        self.stoichiometry = self.stoichiometry_of(&self.inhabited(), &self.data.matrices);
        self.rates.read_parameters(graph, &self.data);
        Ok(())
    }

    fn inhabited(&self) -> Vec<bool> {
        self.data.weights.iter().map(|&weight| weight > 0.0).collect()
    }

    fn stoichiometry_of(&self, inhabited: &[bool], matrices: &[Matrix]) -> Arc<Stoichiometry> {
        let outflow =
            |kernel: KernelId, place: usize| self.data.given[&Quantity::Outflow(kernel)][place % self.places()];
        Arc::new(Stoichiometry::new(&self.graph, &self.system, matrices, inhabited, outflow))
    }

    pub fn places(&self) -> usize {
        self.data.locations.len()
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.data.start.len()
    }

    /// The unknowns of each state in turn.
    pub fn unknowns_by_state(&self) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let places = self.places();
        (0..self.size()).step_by(places).map(move |first| first..first + places)
    }

    pub fn state_of(&self, unknown: usize) -> StateId {
        StateId::new(unknown / self.places())
    }

    /// The transition that a rate belongs to. See
    /// [`FiringChannel::source`](super::stoichiometry::FiringChannel::source).
    pub fn transition_of(&self, source: usize) -> TransitionId {
        TransitionId::new(source / self.places())
    }

    pub fn names(&self) -> Vec<String> {
        unknown_names(&self.graph, self.places())
    }

    /// What an unknown is multiplied by to be in the units of the output.
    pub fn unit(&self) -> f64 {
        self.system.scale * if self.graph.family == Family::Sites { 1.0 } else { self.data.weights[0] }
    }

    /// How many sites, or how many individuals for a unit of an unknown, there are at a place.
    pub fn population(&self, place: usize) -> f64 {
        if let Some(Sites::InPlaces(sites)) = &self.graph.sites {
            sites[place].max(1) as f64
        } else {
            self.system.scale
        }
    }

    /// Whether a rate holds a Poisson average that has to be summed as a series, which is slow.
    pub fn has_series(&self) -> bool {
        !self.system.expectations.is_empty()
    }

    /// A likely size for an unknown of which nothing else is known.
    pub fn typical(&self) -> f64 {
        let greatest = largest(&self.data.start);
        if greatest > 0.0 && self.graph.family != Family::Sites { greatest } else { 1.0 }
    }

    /// The greatest unknown that is tried.
    pub fn ceiling(&self) -> f64 {
        if self.has_series() {
            SERIES_CEILING.max(SERIES_CEILING_FACTOR * self.typical())
        } else {
            CEILING * self.typical()
        }
    }

    /// The number of columns: the unknowns, and the weights of the switches.
    fn columns(&self) -> usize {
        self.size() + self.rates.switches.len() * self.places()
    }

    /// The switch whose weight has this column.
    pub fn switch(&self, column: usize) -> &RateSwitch {
        &self.rates.switches[(column - self.size()) / self.places()]
    }

    /// The columns of the weights that are read.
    pub fn switch_columns(&self) -> Vec<usize> {
        let is_read = |&column: &usize| {
            let place = column % self.places();
            if self.switch(column).is_global { place == 0 } else { self.data.weights[place] > 0.0 }
        };
        (self.size()..self.columns()).filter(is_read).collect()
    }

    /// The transition that a switch belongs to, with its line.
    pub fn cite_switch(&self, column: usize) -> CitedTransition {
        self.cite(self.switch(column).transition)
    }

    pub fn cite(&self, transition: TransitionId) -> CitedTransition {
        let transition = &self.graph.transitions[transition];
        CitedTransition { title: transition.title().to_string(), origin: self.graph.cite(transition.line) }
    }

    /// The model's own starting point.
    pub fn start(&mut self) -> PhasePoint {
        self.point_at(0.0, self.data.start.clone())
    }

    /// The point with these unknowns, and with each switch as the model's text has it there.
    pub fn point_at(&mut self, time: f64, unknowns: Vec<f64>) -> PhasePoint {
        let mut values = unknowns;
        values.resize(self.columns(), 0.0);
        let columns = self.switch_columns();
        // A level may read the switches before it.
        for _ in 0..self.rates.switches.len() {
            let before = values.clone();
            let levels = self.levels(time, &values).to_vec();
            for &column in &columns {
                values[column] = f64::from(self.is_on(column, levels[column - self.size()]));
            }
            if values == before {
                break;
            }
        }
        PhasePoint { values, sliding: Vec::new() }
    }

    /// Whether the model's text has a switch on at this level.
    pub fn is_on(&self, column: usize, level: f64) -> bool {
        level > 0.0 || (level == 0.0 && !self.switch(column).is_strict)
    }

    /// The number of rates: one for each transition and place.
    fn sources(&self) -> usize {
        self.system.terms.len() * self.places()
    }

    /// By transition and place.
    pub fn rates(&mut self, time: f64, values: &[f64]) -> &[f64] {
        let sources = self.sources();
        &self.rates.evaluate(&self.data, time, values, Wanted::Values)[..sources]
    }

    /// By switch and place.
    pub fn levels(&mut self, time: f64, values: &[f64]) -> &[f64] {
        let sources = self.sources();
        &self.rates.evaluate(&self.data, time, values, Wanted::Values)[sources..]
    }

    /// The time derivatives of the unknowns, in a model whose rates do not read the time.
    pub fn velocity(&mut self, values: &[f64]) -> Vec<f64> {
        let mut velocity = vec![0.0; self.size()];
        self.write_velocity(0.0, values, &mut velocity);
        velocity
    }

    /// Writes the time derivatives. What each addition rounds away is put back (Neumaier 1974), so that a slow change
    /// outlives the fast exchanges that it is added to.
    pub fn write_velocity(&mut self, time: f64, values: &[f64], velocity: &mut [f64]) {
        let rates = self.rates.evaluate(&self.data, time, values, Wanted::Values);
        velocity.fill(0.0);
        for channel in &self.stoichiometry.channels {
            let firings = channel.weight * rates[channel.source];
            for &JumpEntry { index, by } in self.stoichiometry.jump(channel) {
                let before = velocity[index];
                let term = by * firings;
                velocity[index] += term;
                let added = velocity[index] - before;
                self.lost[index] += (before - (velocity[index] - added)) + (term - added);
            }
        }
        for (part, lost) in velocity.iter_mut().zip(&mut self.lost) {
            *part += std::mem::take(lost);
        }
    }

    /// The rates and levels at a point, with their derivatives.
    pub fn linearise(&mut self, time: f64, values: &[f64]) -> Linearisation {
        self.rates.evaluate(&self.data, time, values, Wanted::Derivatives);
        let mut rates = self.rates.differentiated(&self.data.weights, &self.data.matrices);
        // Round-off in the unknowns moves a value too.
        for rate in &mut rates {
            rate.gross = rate.gross.max(rate.value.abs());
            for partial in &rate.partials {
                if partial.column < self.size() && values[partial.column] != 0.0 {
                    rate.gross += (partial.value * values[partial.column]).abs();
                }
            }
        }
        let levels = rates.split_off(self.sources());
        Linearisation { stoichiometry: self.stoichiometry.clone(), rates, levels }
    }

    /// The response to a wave of the uniform state that was last linearised. The wave's cosine and sine act as two
    /// places, between which each integral has one of the `matrices`, and they add nothing to a total.
    pub fn linearise_wave(&self, matrices: &[Matrix]) -> Linearisation {
        let mut rates = self.rates.differentiated(&[0.0; 2], matrices);
        let levels = rates.split_off(2 * self.system.terms.len());
        let inhabited = [true; 2];
        Linearisation { stoichiometry: self.stoichiometry_of(&inhabited, matrices), rates, levels }
    }

    /// The covariance that the jumps add to some combinations in a unit of time: the sum of jump × jumpᵀ × rate.
    pub fn noise(&self, linear: &Linearisation, combinations: &[Combination]) -> Matrix {
        let mut noise = Matrix::zeros(combinations.len());
        let mut projection = JumpProjection::new(&self.stoichiometry, combinations);
        let mut jump = Vec::new();
        for channel in &self.stoichiometry.channels {
            let rate = linear.rates[channel.source].value;
            let firings = channel.weight * if self.is_net(channel.source) { rate.abs() } else { rate.max(0.0) };
            let variance = firings / self.population(channel.source % self.places());
            jump.clear();
            projection.visit(self.stoichiometry.jump(channel), |entry| jump.push(entry));
            for row in &jump {
                for column in &jump {
                    noise[row.index][column.index] += row.by * column.by * variance;
                }
            }
        }
        noise
    }

    /// Whether a rate is the signed one of a `net`.
    fn is_net(&self, source: usize) -> bool {
        self.graph.transitions[self.transition_of(source)].net.is_some()
    }

    /// A transition whose rate rounds the state, in too many steps for them to be switches.
    pub fn rounding_transition(&self) -> Option<TransitionId> {
        let rounds = |term: &Term| rounds_the_state(&with_steps_compared(&term.rate.inlined(), &self.graph));
        self.system.terms.iter().position(rounds).map(TransitionId::new)
    }

    /// A transition that fires at a negative rate, if one does.
    pub fn negative_rate(&self, linear: &Linearisation) -> Option<CitedTransition> {
        let is_negative = |&source: &usize| {
            let rate = &linear.rates[source];
            rate.value < -NEGATIVE_SHARE * rate.gross && !self.is_net(source)
        };
        let source = self.stoichiometry.channels.iter().map(|channel| channel.source).find(is_negative)?;
        Some(self.cite(self.transition_of(source)))
    }
}

/// Whether an expression takes the floor, ceiling or remainder of something that depends on the unknowns.
pub fn rounds_the_state(expr: &Expr<Quantity>) -> bool {
    let mut rounds = false;
    expr.inlined().visit(&mut |node| {
        let is_rounding = matches!(node, Expr::Call(Op::Floor | Op::Ceil | Op::Mod, _));
        rounds |= is_rounding && node.reads(|quantity| quantity.is_population());
    });
    rounds
}
