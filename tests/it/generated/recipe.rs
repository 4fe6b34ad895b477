//! A model as a structure of pure numbers, which `render` writes out in any units and any order.
//!
//! A state's value is a multiple of its pool's unit, a position or trait is a share of its range, and a moment is a
//! share of the run. To add a feature: describe it here, write it in `render`, and give it a chance in `draw`.

use ecoc::Family;

/// Rows after the one at t = 0.
pub const ROWS: usize = 10;

#[derive(Clone, Debug)]
pub struct Recipe {
    pub family: Family,
    pub space: Space,
    pub states: Vec<State>,
    pub transitions: Vec<Transition>,
    pub interventions: Vec<Intervention>,
    pub observables: Vec<Factor>,
    pub until: f64,
    /// Whether amounts are written as multiples of a `scale` parameter.
    pub scaled: bool,
    /// Whether the limit averages over Poisson counts, which gives the unit of the states a meaning of its own.
    pub averaged: bool,
    /// How many sites there are, or about how many in a patch.
    pub sites: usize,
    /// Cells along a trait, unless `solve` is to choose.
    pub trait_grid: Option<usize>,
    pub units: Units,
    /// A seed that reorders the lines and the states.
    pub shuffle: Option<u64>,
    /// How many unconnected copies of the patches, or of the one place, stand side by side.
    pub copies: usize,
    pub nudge: Option<Nudge>,
}

/// What 1 stands for in the text.
#[derive(Clone, Debug)]
pub struct Units {
    pub time: f64,
    /// For each pool: individuals in a place, or for points in the whole space.
    pub amounts: Vec<f64>,
    pub length: f64,
    pub trait_range: f64,
}

/// A small change to every number but the moments, by which a model's own sensitivity is measured.
#[derive(Clone, Copy, Debug)]
pub struct Nudge {
    pub seed: u64,
    pub size: f64,
    /// The rate of arrivals into every state.
    pub trickle: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Space {
    Mixed,
    Patches(usize),
    Lattice { side: usize, axes: usize, boundary: Boundary },
    Continuous { axes: usize, boundary: Boundary, origin: f64, grid: Option<usize>, placement: Placement },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary {
    Periodic,
    Reflecting,
    Open,
}

/// Where the sites of a line or plane are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placement {
    Uniform,
    Sloping,
    Listed { seed: u64 },
}

#[derive(Clone, Debug)]
pub struct State {
    pub name: String,
    /// States that can turn into one another share a pool, and so a unit.
    pub pool: usize,
    pub start: Start,
    pub own_trait: Option<Trait>,
}

#[derive(Clone, Debug)]
pub enum Start {
    Formula {
        mean: f64,
        profile: Option<Factor>,
        draw: Draw,
    },
    /// A value for each patch, or one for everywhere.
    Exactly(Vec<f64>),
    /// On a lattice, one value at the first node and another at the others.
    Spot {
        first: f64,
        others: f64,
    },
    Rest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Draw {
    None,
    Poisson,
    Uniform,
    PoissonOfUniform,
}

#[derive(Clone, Debug)]
pub struct Trait {
    /// The lower end of the range.
    pub origin: f64,
    pub start: TraitValue,
    pub drift: Option<Rate>,
    pub noise: Option<Noise>,
}

#[derive(Clone, Copy, Debug)]
pub struct Noise {
    pub form: NoiseForm,
    pub strength: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum NoiseForm {
    Even,
    SquareRoot,
    WrightFisher,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TraitValue {
    Inherited,
    Fixed(f64),
    Uniform(f64, f64),
    Mutated(f64),
    Halved,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub reactants: Vec<usize>,
    pub products: Vec<Product>,
    /// How the last product disperses.
    pub via: Option<Kernel>,
    pub kind: Kind,
    pub rate: Rate,
}

#[derive(Clone, Copy, Debug)]
pub struct Product {
    pub state: usize,
    /// Ignored if the state has no trait.
    pub trait_value: TraitValue,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    PerCapita,
    Total,
    /// Written as `net`, and described as a birth.
    Net,
}

#[derive(Clone, Debug)]
pub struct Rate {
    pub constant: f64,
    pub factors: Vec<Factor>,
}

/// A pure number that responds to an input, on the scale of a level.
#[derive(Clone, Debug)]
pub struct Factor {
    pub input: Input,
    pub shape: Shape,
    pub level: f64,
}

#[derive(Clone, Debug)]
pub enum Input {
    State(usize),
    Global(usize),
    /// A state as an observable reads it.
    Column(usize),
    /// The first state's share of the two.
    Share(usize, usize),
    Sum {
        kernel: Kernel,
        state: usize,
        all: bool,
    },
    Time,
    Position(usize),
    /// The trait, whose range starts at this origin.
    Trait(f64),
    ByPatch(Vec<f64>),
    /// A raster over the whole space, row by row.
    Map(Vec<Vec<f64>>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Linear,
    Square,
    Root,
    Saturating,
    Hill,
    Inhibited,
    Decaying,
    Sigmoid,
    /// The chance of at least one of a negative binomial number of encounters.
    Clumped,
    Above,
    Below,
    Band,
    Hinge,
    Capped,
    Vee,
    Stairs,
    /// Too many to be written out as comparisons.
    ManyStairs,
    /// 1 − u/level, which has either sign.
    Room,
    /// Negative below the level, as under an Allee effect.
    Excess,
    Wave,
    Season,
    /// A bell of this width at the level, the higher the narrower.
    Pulse(f64),
    /// The same with square sides.
    Window(f64),
    /// High just above 0, and gone past the level.
    Spike,
    /// Straight lines through these values, evenly spaced from 0 to 1.
    Curve(Vec<f64>),
}

/// Each has a mass of about 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    pub profile: Profile,
    /// A share of the space's side.
    pub width: f64,
    pub by_trait: Option<TraitWeight>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Profile {
    Gaussian,
    Exponential,
    Disc,
    Nearest,
    Diamond,
    Square,
    Tent,
    Lopsided,
    /// A tent that is higher where the other one is further east.
    Uneven,
    Matrix(Vec<Vec<f64>>),
    OtherPatches,
    /// For points without a space.
    Everyone,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TraitWeight {
    Larger,
    Similar(f64),
}

#[derive(Clone, Debug)]
pub struct Intervention {
    pub trigger: Trigger,
    /// Each state that is set, as `kept` × itself + `added`.
    pub changes: Vec<Change>,
}

#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub state: usize,
    pub kept: f64,
    pub added: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Trigger {
    At(f64),
    Every(f64),
    EachSeason(f64),
    Above(usize, f64),
    Below(usize, f64),
    /// Within a millionth above the level.
    Grazing(usize, f64),
}

impl Transition {
    pub fn jump(&self, state: usize) -> f64 {
        let made = self.products.iter().filter(|product| product.state == state).count();
        let used = self.reactants.iter().filter(|&&reactant| reactant == state).count();
        made as f64 - used as f64
    }
}

impl Space {
    pub fn axes(&self) -> usize {
        match *self {
            Self::Mixed | Self::Patches(_) => 0,
            Self::Lattice { axes, .. } | Self::Continuous { axes, .. } => axes,
        }
    }

    pub fn boundary(&self) -> Option<Boundary> {
        match *self {
            Self::Mixed | Self::Patches(_) => None,
            Self::Lattice { boundary, .. } | Self::Continuous { boundary, .. } => Some(boundary),
        }
    }

    pub fn patches(&self) -> usize {
        if let Self::Patches(count) = *self { count } else { 1 }
    }

    pub fn placement(&self) -> Placement {
        if let Self::Continuous { placement, .. } = *self { placement } else { Placement::Uniform }
    }
}

impl Recipe {
    pub fn places(&self) -> usize {
        match self.space {
            Space::Mixed | Space::Patches(_) => self.space.patches() * self.copies,
            Space::Lattice { side, axes, .. } => side.pow(axes as u32),
            Space::Continuous { .. } => 1,
        }
    }

    /// The unit of a state in one place.
    pub fn amount(&self, state: usize) -> f64 {
        if self.family == Family::Sites { 1.0 } else { self.units.amounts[self.states[state].pool] }
    }

    /// The unit of a state's column, over that of the state in one place.
    pub fn places_in_total(&self) -> f64 {
        if self.family == Family::Counts { self.places() as f64 } else { 1.0 }
    }

    pub fn has_traits(&self) -> bool {
        self.states.iter().any(|state| state.own_trait.is_some())
    }

    pub fn rates(&self) -> impl Iterator<Item = &Rate> {
        let drifts = self.states.iter().filter_map(|state| state.own_trait.as_ref()?.drift.as_ref());
        self.transitions.iter().map(|transition| &transition.rate).chain(drifts)
    }

    pub fn rates_mut(&mut self) -> impl Iterator<Item = &mut Rate> {
        let drifts = self.states.iter_mut().filter_map(|state| state.own_trait.as_mut()?.drift.as_mut());
        self.transitions.iter_mut().map(|transition| &mut transition.rate).chain(drifts)
    }

    pub fn reads(&self, is_sought: impl Fn(&Input) -> bool) -> bool {
        self.rates().flat_map(|rate| &rate.factors).any(|factor| is_sought(&factor.input))
    }

    pub fn has_kernel(&self, is_sought: impl Fn(&Profile) -> bool) -> bool {
        let mut dispersal = self.transitions.iter().filter_map(|transition| transition.via.as_ref());
        dispersal.any(|kernel| is_sought(&kernel.profile))
            || self.reads(|input| matches!(input, Input::Sum { kernel, .. } if is_sought(&kernel.profile)))
    }

    /// Whether the long-run analyses apply, and a uniform state stays uniform.
    pub fn has_equilibria(&self) -> bool {
        self.interventions.is_empty()
            && !self.has_traits()
            && !self.reads(|input| matches!(input, Input::Time | Input::Position(_) | Input::Map(_)))
            && !self.has_kernel(|profile| *profile == Profile::Uneven)
            && self.space.boundary().is_none_or(|boundary| boundary == Boundary::Periodic)
            && self.space.placement() == Placement::Uniform
    }

    /// Whether `solve` chooses a grid of its own, whose error is far above that of a time step.
    pub fn has_grid(&self) -> bool {
        matches!(self.space, Space::Continuous { placement: Placement::Uniform | Placement::Sloping, .. })
    }

    /// Whether a rate jumps with the state.
    pub fn has_jumps(&self) -> bool {
        let jumps = |factor: &Factor| {
            matches!(factor.shape, Shape::Above | Shape::Below | Shape::Band | Shape::Stairs | Shape::ManyStairs)
                && matches!(factor.input, Input::State(_) | Input::Global(_) | Input::Sum { .. })
        };
        self.rates().flat_map(|rate| &rate.factors).any(jumps)
    }

    pub fn has_default_grid(&self) -> bool {
        let is_listed = matches!(self.space.placement(), Placement::Listed { .. });
        (self.has_traits() && self.trait_grid.is_none())
            || (matches!(self.space, Space::Continuous { grid: None, .. }) && !is_listed)
    }

    /// Weights of 0, 1 or 2 on the states, whose sum over the whole space nothing changes.
    pub fn conserved(&self) -> Vec<Vec<f64>> {
        let states = self.states.len();
        let leaks = self.space.boundary() == Some(Boundary::Open);
        let mut laws = Vec::new();
        for code in 1..3usize.pow(states as u32) {
            let weights: Vec<f64> = (0..states).map(|state| (code / 3usize.pow(state as u32) % 3) as f64).collect();
            let keeps = |transition: &Transition| {
                let change: f64 = (0..states).map(|state| weights[state] * transition.jump(state)).sum();
                let is_lost = leaks && transition.via.is_some();
                change == 0.0 && !(is_lost && transition.products.iter().any(|product| weights[product.state] > 0.0))
            };
            let mut changes = self.interventions.iter().flat_map(|intervention| &intervention.changes);
            if self.transitions.iter().all(keeps) && changes.all(|change| weights[change.state] == 0.0) {
                laws.push(weights);
            }
        }
        laws
    }
}
