//! Where a product sent `via` a kernel lands, on patches or a lattice.

use crate::error::Result;
use crate::expr::Interval;
use crate::graph::{Coupling, Direction, Graph, KernelId};
use crate::simulate::engine::Stream;
use crate::simulate::steps::{Landing, LatticeSteps};
use crate::space::{Boundary, PlaceId, Space};
use rand::RngExt;

pub struct PlaceDispersal<'g> {
    form: DispersalForm<'g>,
    /// Whether what would leave the space stays where it was.
    walled: bool,
    /// The range of the outflow over all places.
    pub outflows: Interval,
}

enum DispersalForm<'g> {
    /// The same from every node of a lattice.
    Steps(LatticeSteps<'g>),
    Rows(DestinationRows),
}

impl<'g> PlaceDispersal<'g> {
    pub fn new(graph: &'g Graph, kernel: KernelId) -> Result<Self> {
        let coupling = Coupling::new(graph, kernel, Direction::FromFocal)?;
        let walled = graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Wall);
        if let Some(entries) = coupling.stencil()
            && let Space::Lattice(domain) = &graph.space
        {
            let steps = LatticeSteps::new(domain, entries);
            return Ok(Self { outflows: Interval::point(steps.mass), form: DispersalForm::Steps(steps), walled });
        }

        let places = graph.space.places();
        let rows = DestinationRows::new(&coupling, places);
        let outflows = PlaceId::all(places).map(|place| Interval::point(rows.outflow(place))).reduce(Interval::hull);
        Ok(Self { form: DispersalForm::Rows(rows), walled, outflows: outflows.unwrap_or(Interval::ZERO) })
    }

    /// The kernel's sum over every destination, those outside the space included.
    #[inline]
    pub fn outflow(&self, from: PlaceId) -> f64 {
        match &self.form {
            DispersalForm::Steps(steps) => steps.mass,
            DispersalForm::Rows(rows) => rows.outflow(from),
        }
    }

    /// Draws where the product lands. None if it is lost.
    #[inline(always)]
    pub fn land(&self, from: PlaceId, rng: &mut Stream) -> Option<PlaceId> {
        let destination = match &self.form {
            DispersalForm::Steps(steps) => steps.take(from, rng),
            DispersalForm::Rows(rows) => rows.draw(from, rng),
        };
        destination.or(self.after_leaving(from))
    }

    /// Every possible landing from a place; a place may come more than once.
    pub fn landings(&self, from: PlaceId) -> Vec<Landing> {
        let mut landings: Vec<Landing> = match &self.form {
            DispersalForm::Steps(steps) => steps.landings(from).collect(),
            DispersalForm::Rows(rows) => rows.landings(from),
        };
        landings.retain(|landing| landing.weight > 0.0);
        for landing in &mut landings {
            landing.place = landing.place.or(self.after_leaving(from));
        }
        landings
    }

    /// Where a product ends up if its step leads out of the space.
    #[inline(always)]
    fn after_leaving(&self, from: PlaceId) -> Option<PlaceId> {
        self.walled.then_some(from)
    }
}

/// A row of destinations for each place, end to end. The last of each row is [`OUTSIDE`].
struct DestinationRows {
    /// Where each row begins, and then where the last ends.
    starts: Vec<usize>,
    destinations: Vec<u32>,
    /// The running sum of the weights along each row.
    sums: Vec<f64>,
}

const OUTSIDE: u32 = u32::MAX;

impl DestinationRows {
    fn new(coupling: &Coupling, places: usize) -> Self {
        let mut rows = Self { starts: vec![0], destinations: Vec::new(), sums: Vec::new() };
        for place in PlaceId::all(places) {
            let mut sum = 0.0;
            let mut push = |destination: u32, weight: f64| {
                sum += weight;
                rows.destinations.push(destination);
                rows.sums.push(sum);
            };
            coupling.row(place, |destination, weight| push(destination.index() as u32, weight));
            push(OUTSIDE, coupling.outside(place));
            rows.starts.push(rows.sums.len());
        }
        rows
    }

    #[inline(always)]
    fn last_entry(&self, from: PlaceId) -> usize {
        self.starts[from.index() + 1] - 1
    }

    #[inline(always)]
    fn destination(&self, entry: usize) -> Option<PlaceId> {
        let destination = self.destinations[entry];
        (destination != OUTSIDE).then_some(PlaceId::new(destination as usize))
    }

    #[inline]
    fn outflow(&self, from: PlaceId) -> f64 {
        self.sums[self.last_entry(from)]
    }

    #[inline(always)]
    fn draw(&self, from: PlaceId, rng: &mut Stream) -> Option<PlaceId> {
        let first = self.starts[from];
        let last = self.last_entry(from);
        let level = self.sums[last] * rng.random::<f64>();
        self.destination(first + self.sums[first..last].partition_point(|&sum| sum <= level))
    }

    fn landings(&self, from: PlaceId) -> Vec<Landing> {
        let mut landings = Vec::new();
        let mut before = 0.0;
        for entry in self.starts[from]..=self.last_entry(from) {
            landings.push(Landing { place: self.destination(entry), weight: self.sums[entry] - before });
            before = self.sums[entry];
        }
        landings
    }
}
