//! Where a product sent `via` a kernel lands.

use crate::error::Result;
use crate::expr::Interval;
use crate::graph::KernelId;
use crate::graph::{Coupling, Direction, Graph};
use crate::simulate::Stream;
use crate::simulate::steps::Steps;
use crate::space::PlaceId;
use crate::space::{Boundary, Space};
use rand::RngExt;

pub struct Dispersal<'g> {
    form: Form<'g>,
    /// Whether what would leave the space stays where it was.
    walled: bool,
    /// The range of the outflow over all places.
    pub outflows: Interval,
}

enum Form<'g> {
    /// The same from every node of a lattice.
    Steps(Steps<'g>),
    /// For each place, its destinations with running sums of their weights.
    Rows { starts: Vec<usize>, destinations: Vec<u32>, sums: Vec<f64> },
}

const OUTSIDE: u32 = u32::MAX;

impl<'g> Dispersal<'g> {
    pub fn new(graph: &'g Graph, kernel: KernelId) -> Result<Self> {
        let coupling = Coupling::new(graph, kernel, Direction::FromFocal)?;
        let walled = graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Wall);
        if let (Some(taps), Space::Lattice(domain)) = (coupling.taps(), &graph.space) {
            let steps = Steps::new(domain, taps);
            return Ok(Self { outflows: Interval::point(steps.mass), form: Form::Steps(steps), walled });
        }
        let (mut starts, mut destinations, mut sums, mut outflows) = (vec![0], Vec::new(), Vec::new(), None);
        for place in PlaceId::all(graph.space.places()) {
            let mut sum = 0.0;
            let mut push = |destination: u32, weight: f64| {
                sum += weight;
                destinations.push(destination);
                sums.push(sum);
            };
            coupling.row(place, |destination, weight| push(destination.index() as u32, weight));
            push(OUTSIDE, coupling.outside(place));
            starts.push(sums.len());
            outflows = Some(outflows.map_or(Interval::point(sum), |range: Interval| range.hull(sum.into())));
        }
        Ok(Self {
            form: Form::Rows { starts, destinations, sums },
            walled,
            outflows: outflows.unwrap_or(Interval::ZERO),
        })
    }

    /// The kernel's sum over every destination, those outside the space included.
    #[inline]
    pub fn outflow(&self, place: PlaceId) -> f64 {
        match &self.form {
            Form::Steps(steps) => steps.mass,
            Form::Rows { starts, sums, .. } => sums[starts[place.index() + 1] - 1],
        }
    }

    /// None if it is lost.
    #[inline(always)]
    pub fn land(&self, place: PlaceId, rng: &mut Stream) -> Option<PlaceId> {
        let landing = match &self.form {
            Form::Steps(steps) => steps.take(place, rng),
            Form::Rows { starts, destinations, sums } => {
                let (first, last) = (starts[place], starts[place.index() + 1] - 1);
                let level = sums[last] * rng.random::<f64>();
                let destination = destinations[first + sums[first..last].partition_point(|&sum| sum <= level)];
                (destination != OUTSIDE).then_some(PlaceId::new(destination as usize))
            }
        };
        landing.or(self.walled.then_some(place))
    }

    /// Every landing from a place with its weight; a place may come more than once.
    pub fn landings(&self, place: PlaceId) -> Vec<(Option<PlaceId>, f64)> {
        let landings: Vec<(Option<PlaceId>, f64)> = match &self.form {
            Form::Steps(steps) => steps.all(place).collect(),
            Form::Rows { starts, destinations, sums } => (starts[place]..starts[place.index() + 1])
                .map(|entry| {
                    let before = if entry == starts[place] { 0.0 } else { sums[entry - 1] };
                    (
                        (destinations[entry] != OUTSIDE).then_some(PlaceId::new(destinations[entry] as usize)),
                        sums[entry] - before,
                    )
                })
                .collect(),
        };
        let possible = landings.into_iter().filter(|landing| landing.1 > 0.0);
        possible.map(|(landing, weight)| (landing.or(self.walled.then_some(place)), weight)).collect()
    }
}
