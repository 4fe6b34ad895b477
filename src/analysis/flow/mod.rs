//! The limit equations of a well-mixed or patch model as one vector field: the sum of jump × rate over its channels.

mod linear;
mod rates;
mod sliding;
mod stoichiometry;
mod switches;

pub use linear::{CANCELLED, Equation, Jumps, Linearisation};
pub use sliding::Sliding;
pub use stoichiometry::{Combination, Stoichiometry};
pub use switches::Switch;

use super::matrix::Matrix;
use super::setting::{Setting, names};
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::{Family, Graph, Sites};
use crate::limit::{Quantity, System, Term, with_steps_compared};
use crate::solve::time::vector::largest;
use rates::Rates;
use std::sync::Arc;

/// A state, with the side of each threshold that it is read on.
#[derive(Clone, Debug)]
pub struct Phase {
    /// The unknowns, state by state and each over all places, and then the switches' weights in the same way.
    /// An index into these is called a column.
    pub values: Vec<f64>,
    /// The columns of the switches that are on their thresholds. The other weights are 0 or 1.
    pub sliding: Vec<usize>,
}

impl Phase {
    pub fn slides(&self, column: usize) -> bool {
        self.sliding.contains(&column)
    }

    pub fn slide(&mut self, column: usize) {
        if let Err(position) = self.sliding.binary_search(&column) {
            self.sliding.insert(position, column);
        }
    }

    pub fn set_side(&mut self, column: usize, is_on: bool) {
        self.sliding.retain(|&other| other != column);
        self.values[column] = f64::from(is_on);
    }
}

pub struct Flow {
    pub graph: Arc<Graph>,
    pub system: System,
    pub setting: Setting,
    pub stoichiometry: Arc<Stoichiometry>,
    rates: Rates,
    /// What round-off took from each slope.
    lost: Vec<f64>,
}

impl Flow {
    pub fn new(graph: &Arc<Graph>, mut system: System) -> Result<Self> {
        let setting = Setting::new(graph, &system, None)?;
        let rates = Rates::new(graph, &mut system, &setting);
        let lost = vec![0.0; setting.start.len()];
        let mut flow = Self { graph: graph.clone(), system, setting, stoichiometry: Arc::default(), rates, lost };
        flow.stoichiometry = flow.stoichiometry_of(&flow.inhabited(), &flow.setting.matrices);
        let start = flow.start();
        flow.rates.evaluate(&flow.setting, 0.0, &start.values, false);
        flow.rates.require_series()?;
        Ok(flow)
    }

    /// Moves to the same model with other values of its parameters, for which the same equations hold.
    pub fn move_to(&mut self, graph: &Arc<Graph>) -> Result<()> {
        self.system.scale = graph.scale.map_or(1.0, |scale| graph.parameters[scale].values[0]);
        self.setting = Setting::new(graph, &self.system, Some(&self.setting))?;
        self.graph = graph.clone();
        self.stoichiometry = self.stoichiometry_of(&self.inhabited(), &self.setting.matrices);
        self.rates.read_parameters(graph, &self.setting);
        Ok(())
    }

    fn inhabited(&self) -> Vec<bool> {
        self.setting.weights.iter().map(|&weight| weight > 0.0).collect()
    }

    fn stoichiometry_of(&self, inhabited: &[bool], matrices: &[Matrix]) -> Arc<Stoichiometry> {
        let outflow = |kernel: crate::graph::KernelId, place: usize| {
            self.setting.given[&Quantity::Outflow(kernel)][place % self.places()]
        };
        Arc::new(Stoichiometry::new(&self.graph, &self.system, matrices, inhabited, outflow))
    }

    pub fn places(&self) -> usize {
        self.setting.locations.len()
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.setting.start.len()
    }

    pub fn names(&self) -> Vec<String> {
        names(&self.graph, self.places())
    }

    /// What an unknown is multiplied by to be in the units of the output.
    pub fn unit(&self) -> f64 {
        self.system.scale * if self.graph.family == Family::Sites { 1.0 } else { self.setting.weights[0] }
    }

    /// How many sites, or how many individuals for a unit of an unknown, there are at a place.
    pub fn population(&self, place: usize) -> f64 {
        match &self.graph.sites {
            Some(Sites::InPlaces(sites)) => sites[place].max(1) as f64,
            _ => self.system.scale,
        }
    }

    pub fn has_series(&self) -> bool {
        !self.system.expectations.is_empty()
    }

    /// A likely size for an unknown of which nothing else is known.
    pub fn typical(&self) -> f64 {
        let greatest = largest(&self.setting.start);
        if greatest > 0.0 && self.graph.family != Family::Sites { greatest } else { 1.0 }
    }

    /// The greatest unknown that is tried. A Poisson series takes longer to sum the greater its means are.
    pub fn ceiling(&self) -> f64 {
        if self.has_series() { 200f64.max(4.0 * self.typical()) } else { 1e45 * self.typical() }
    }

    /// The switch whose weight has this column.
    pub fn switch(&self, column: usize) -> &Switch {
        &self.rates.switches[(column - self.size()) / self.places()]
    }

    /// The columns of the weights that are read.
    pub fn switch_columns(&self) -> Vec<usize> {
        let is_read = |&column: &usize| match column % self.places() {
            place if self.switch(column).is_global => place == 0,
            place => self.setting.weights[place] > 0.0,
        };
        (self.size()..self.size() + self.rates.switches.len() * self.places()).filter(is_read).collect()
    }

    /// The transition that a switch belongs to, with its line.
    pub fn cite_switch(&self, column: usize) -> String {
        self.cite(self.switch(column).transition)
    }

    pub fn cite(&self, transition: usize) -> String {
        let transition = &self.graph.transitions[transition];
        format!("`{}` ({})", transition.title(), self.graph.cite(transition.line))
    }

    pub fn start(&mut self) -> Phase {
        self.phase(0.0, self.setting.start.clone())
    }

    /// Some unknowns, with each switch as the model's text has it there.
    pub fn phase(&mut self, time: f64, mut values: Vec<f64>) -> Phase {
        values.resize(self.size() + self.rates.switches.len() * self.places(), 0.0);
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
        Phase { values, sliding: Vec::new() }
    }

    pub fn is_on(&self, column: usize, level: f64) -> bool {
        level > 0.0 || (level == 0.0 && !self.switch(column).is_strict)
    }

    /// By transition and place.
    pub fn rates(&mut self, time: f64, values: &[f64]) -> &[f64] {
        let rates = self.system.terms.len() * self.places();
        &self.rates.evaluate(&self.setting, time, values, false)[..rates]
    }

    /// By switch and place.
    pub fn levels(&mut self, time: f64, values: &[f64]) -> &[f64] {
        let rates = self.system.terms.len() * self.places();
        &self.rates.evaluate(&self.setting, time, values, false)[rates..]
    }

    /// Writes the time derivatives. What each addition rounds away is put back (Neumaier 1974), so that a slow change
    /// outlives the fast exchanges that it is added to.
    pub fn slopes(&mut self, time: f64, values: &[f64], slopes: &mut [f64]) {
        let rates = self.rates.evaluate(&self.setting, time, values, false);
        slopes.fill(0.0);
        for channel in &self.stoichiometry.channels {
            let flow = channel.weight * rates[channel.source];
            for &(unknown, change) in self.stoichiometry.jump(channel) {
                let before = slopes[unknown];
                slopes[unknown] += change * flow;
                let added = slopes[unknown] - before;
                self.lost[unknown] += (before - (slopes[unknown] - added)) + (change * flow - added);
            }
        }
        for (slope, lost) in slopes.iter_mut().zip(&mut self.lost) {
            *slope += std::mem::take(lost);
        }
    }

    pub fn linearise(&mut self, time: f64, values: &[f64]) -> Linearisation {
        self.rates.evaluate(&self.setting, time, values, true);
        let mut rates = self.rates.sloped(&self.setting.weights, &self.setting.matrices);
        // Round-off in the unknowns moves a value too.
        for sloped in &mut rates {
            sloped.gross = sloped.gross.max(sloped.value.abs());
            for partial in &sloped.partials {
                if partial.column < self.size() && values[partial.column] != 0.0 {
                    sloped.gross += (partial.value * values[partial.column]).abs();
                }
            }
        }
        let levels = rates.split_off(self.system.terms.len() * self.places());
        Linearisation { stoichiometry: self.stoichiometry.clone(), rates, levels }
    }

    /// The response to a wave of the uniform state that was last linearised. The wave's cosine and sine act as two
    /// places, between which each integral has one of the `matrices`, and they add nothing to a total.
    pub fn linearise_wave(&self, matrices: &[Matrix]) -> Linearisation {
        let mut rates = self.rates.sloped(&[0.0; 2], matrices);
        let levels = rates.split_off(2 * self.system.terms.len());
        Linearisation { stoichiometry: self.stoichiometry_of(&[true; 2], matrices), rates, levels }
    }

    /// The covariance that the jumps add to some combinations in a unit of time.
    pub fn noise(&self, linear: &Linearisation, combinations: &[Combination]) -> Matrix {
        let mut noise = Matrix::zeros(combinations.len());
        let mut jumps = Jumps::new(&self.stoichiometry, combinations);
        let mut jump = Vec::new();
        for channel in &self.stoichiometry.channels {
            let rate = linear.rates[channel.source].value;
            let is_net = self.graph.transitions[channel.source / self.places()].net.is_some();
            let firings = channel.weight * if is_net { rate.abs() } else { rate.max(0.0) };
            let variance = firings / self.population(channel.source % self.places());
            jump.clear();
            jumps.visit(self.stoichiometry.jump(channel), |row, change| jump.push((row, change)));
            for &(row, along) in &jump {
                for &(column, across) in &jump {
                    noise[row][column] += along * across * variance;
                }
            }
        }
        noise
    }

    /// A transition whose rate rounds the state, in too many steps for them to be switches.
    pub fn rounding_transition(&self) -> Option<usize> {
        let rounds = |term: &Term| rounds_the_state(&with_steps_compared(&term.rate.inlined(), &self.graph));
        self.system.terms.iter().position(rounds)
    }

    /// Says which transition fires at a negative rate, if one does.
    pub fn negative_rate(&self, linear: &Linearisation) -> Option<String> {
        let is_negative = |&source: &usize| {
            let rate = &linear.rates[source];
            rate.value < -1e-9 * rate.gross && self.graph.transitions[source / self.places()].net.is_none()
        };
        let source = self.stoichiometry.channels.iter().map(|channel| channel.source).find(is_negative)?;
        Some(format!("the rate of {} is negative", self.cite(source / self.places())))
    }
}

pub fn rounds_the_state(expr: &Expr<Quantity>) -> bool {
    let mut rounds = false;
    expr.inlined().visit(&mut |node| {
        let is_rounding = matches!(node, Expr::Call(Op::Floor | Op::Ceil | Op::Mod, _));
        rounds |= is_rounding && node.reads(|quantity| quantity.is_population());
    });
    rounds
}
