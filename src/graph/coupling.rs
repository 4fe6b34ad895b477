//! A kernel as weights between patches or lattice nodes, with images folded in.

use super::{Family, Graph, Symbol, Weigher, Who};
use crate::expr::{Interval, brief};
use crate::space::{Boundary, Domain, Location, Space};
use crate::{Error, Result, limits};
use std::collections::BTreeMap;

/// A lattice kernel's weight at one offset (other minus focal).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tap {
    pub offset: [i64; 2],
    pub weight: f64,
}

/// Which end of a pair the rows of a [`Coupling`] belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Row p lists K(p, q): whom p sums over, or where its `via` sends things.
    FromFocal,
    /// Row q lists K(p, q): the places whose sums count q.
    ToFocal,
}

/// K between places. It does not include a site's [share](Graph::share), and does not leave the focal one out.
#[derive(Clone, Debug)]
pub struct Coupling {
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Stencil { taps: Vec<Tap>, span: [i64; 2], domain: Domain },
    Dense { places: usize, weights: Vec<f64> },
    Sparse { starts: Vec<usize>, others: Vec<u32>, weights: Vec<f64>, outside: Vec<f64> },
}

impl Coupling {
    pub fn new(graph: &Graph, kernel: usize, direction: Direction) -> Result<Self> {
        let own = &graph.kernels[kernel];
        let form = match &graph.space {
            // In a mirror, only an even kernel looks the same from both ends.
            Space::Lattice(domain)
                if own.is_stationary()
                    && (direction == Direction::FromFocal
                        || domain.boundary != Boundary::Reflecting
                        || own.is_even()) =>
            {
                stencil(graph.taps(kernel)?, domain, direction)
            }
            Space::Lattice(domain) => lattice_rows(graph, kernel, domain, direction)?,
            _ => patch_rows(graph, kernel, direction)?,
        };
        Ok(Self { form })
    }

    /// The other direction of a dense coupling, which saves weighing every pair again.
    pub fn transposed(&self) -> Option<Self> {
        let &Form::Dense { places, ref weights } = &self.form else { return None };
        let mut turned = vec![0.0; weights.len()];
        // A band of rows at a time stays in the cache.
        for band in (0..places).step_by(16) {
            for column in 0..places {
                (band..places.min(band + 16))
                    .for_each(|row| turned[column * places + row] = weights[row * places + column]);
            }
        }
        Some(Self { form: Form::Dense { places, weights: turned } })
    }

    /// Visits the places of a row with their weights. A place may come more than once, by its images.
    #[inline]
    pub fn row(&self, place: usize, mut visit: impl FnMut(usize, f64)) {
        match &self.form {
            Form::Dense { places, weights } => {
                weights[place * places..][..*places]
                    .iter()
                    .enumerate()
                    .for_each(|(other, &weight)| visit(other, weight));
            }
            Form::Sparse { starts, others, weights, .. } => {
                (starts[place]..starts[place + 1]).for_each(|entry| visit(others[entry] as usize, weights[entry]));
            }
            Form::Stencil { taps, span, domain } => {
                let nx = domain.nodes()[0] as i64;
                let (x, y) = (i64::from(place as u32 % nx as u32), i64::from(place as u32 / nx as u32));
                if domain.outline.is_none() && is_interior(domain, span, place) {
                    for tap in taps {
                        visit((place as i64 + tap.offset[1] * nx + tap.offset[0]) as usize, tap.weight);
                    }
                    return;
                }
                for tap in taps {
                    if let Some(other) = domain.node_at([x + tap.offset[0], y + tap.offset[1]]) {
                        visit(other, tap.weight);
                    }
                }
            }
        }
    }

    /// The weight between a place and itself, with its own images.
    pub fn own_weight(&self, place: usize) -> f64 {
        match &self.form {
            Form::Dense { places, weights } => return weights[place * places + place],
            // Taps a whole period apart are merged, so only a mirror can lead another one back.
            Form::Stencil { taps, span, domain }
                if domain.boundary != Boundary::Reflecting || is_interior(domain, span, place) =>
            {
                let centre = taps.binary_search_by_key(&[0, 0], |tap| [tap.offset[1], tap.offset[0]]);
                return centre.map_or(0.0, |index| taps[index].weight);
            }
            _ => {}
        }
        let mut own = 0.0;
        self.row(place, |other, weight| own += if other == place { weight } else { 0.0 });
        own
    }

    /// The weight that a `FromFocal` row sends beyond an open edge or a wall.
    pub fn outside(&self, place: usize) -> f64 {
        match &self.form {
            Form::Dense { .. } => 0.0,
            Form::Sparse { outside, .. } => outside.get(place).copied().unwrap_or(0.0),
            Form::Stencil { taps, domain, .. } => {
                let (x, y) = ((place % domain.nodes()[0]) as i64, (place / domain.nodes()[0]) as i64);
                let leaves = |tap: &&Tap| domain.node_at([x + tap.offset[0], y + tap.offset[1]]).is_none();
                taps.iter().filter(leaves).fold(0.0, |sum, tap| sum + tap.weight)
            }
        }
    }

    /// The least and the most that a row can add up to over any of its places.
    pub fn mass(&self) -> Interval {
        let signed = |weights: &mut dyn Iterator<Item = f64>| {
            weights.fold(Interval::ZERO, |sum, weight| {
                Interval::new(sum.low + weight.min(0.0), sum.high + weight.max(0.0))
            })
        };
        let of_rows = |rows: &mut dyn Iterator<Item = &[f64]>| {
            rows.fold(Interval::ZERO, |hull, row| hull.hull(signed(&mut row.iter().copied())))
        };
        match &self.form {
            Form::Stencil { taps, .. } => signed(&mut taps.iter().map(|tap| tap.weight)),
            Form::Dense { places, weights } => of_rows(&mut weights.chunks(*places)),
            Form::Sparse { starts, weights, .. } => of_rows(&mut starts.windows(2).map(|row| &weights[row[0]..row[1]])),
        }
    }

    /// The offsets that every row shares, where the kernel is stationary on a lattice.
    pub fn taps(&self) -> Option<&[Tap]> {
        if let Form::Stencil { taps, .. } = &self.form { Some(taps) } else { None }
    }
}

/// Whether every tap from a node stays on the lattice.
#[inline]
fn is_interior(domain: &Domain, span: &[i64; 2], place: usize) -> bool {
    let [nx, ny] = domain.nodes().map(|nodes| nodes as u32);
    let (x, y) = (i64::from(place as u32 % nx), i64::from(place as u32 / nx));
    x >= span[0] && x + span[0] < i64::from(nx) && y >= span[1] && y + span[1] < i64::from(ny)
}

impl Graph {
    /// The weights that are not zero of a stationary kernel, on the unbounded lattice.
    pub fn taps(&self, kernel: usize) -> Result<Vec<Tap>> {
        let mut taps = Vec::new();
        let span = self.span(kernel)?;
        self.weigh_offsets(&mut Weigher::new(self, kernel), kernel, span, 0, |offset, weight| {
            taps.push(Tap { offset, weight });
        })?;
        Ok(taps)
    }

    fn is_dispersal(&self, kernel: usize) -> bool {
        self.transitions.iter().any(|transition| transition.via().is_some_and(|via| via.0 == kernel))
    }

    /// How many steps along each axis a lattice kernel has to be followed.
    fn span(&self, kernel: usize) -> Result<[i64; 2]> {
        let (own, Some(domain)) = (&self.kernels[kernel], self.space.domain()) else { return Ok([0; 2]) };
        let steps = Weigher::steps_within(own.reach);
        let mut reach = [steps, if domain.dimensions == 2 { steps } else { 0.0 }];
        if !(domain.boundary.has_images() || self.is_dispersal(kernel)) {
            reach = [0, 1].map(|axis| reach[axis].min(domain.length(axis) - 1.0));
        } else if own.reach.is_infinite() {
            return self.span_of_mass(kernel, domain);
        }
        let nodes = (2.0 * reach[0] + 1.0) * (2.0 * reach[1] + 1.0);
        if nodes > limits::STENCIL {
            let (origin, nodes, limit) = (self.cite(own.line), brief(nodes), brief(limits::STENCIL));
            return Err(Error::model(format!(
                "{origin}: kernel {} covers {nodes} nodes, and the limit is {limit}",
                own.name
            )));
        }
        Ok(reach.map(|steps| steps as i64))
    }

    /// What is sent beyond the edge counts too, so a dispersal formula is followed until its mass settles.
    fn span_of_mass(&self, kernel: usize, domain: &Domain) -> Result<[i64; 2]> {
        let mut weigher = Weigher::new(self, kernel);
        let place = self.space.inside_places().next().unwrap_or(0);
        let mut mass = |span: [i64; 2]| {
            let mut mass = 0.0;
            self.weigh_offsets(&mut weigher, kernel, span, place, |_, weight| mass += weight.abs()).map(|()| mass)
        };
        let mut span = [domain.nodes()[0] as i64, if domain.dimensions == 2 { domain.nodes()[1] as i64 } else { 0 }];
        let mut inner = mass(span)?;
        while ((4 * span[0] + 1) * (4 * span[1] + 1)) as f64 <= limits::STENCIL {
            let outer = mass(span.map(|steps| 2 * steps))?;
            if outer - inner <= 1e-10 * outer {
                return Ok(span);
            }
            (span, inner) = (span.map(|steps| 2 * steps), outer);
        }
        let own = &self.kernels[kernel];
        Err(Error::model(format!(
            "{}: the mass of dispersal kernel {} is infinite, or its tail too long to add up; end it with `within R`",
            self.cite(own.line),
            own.name
        )))
    }

    fn weigh_offsets(
        &self,
        weigher: &mut Weigher,
        kernel: usize,
        span: [i64; 2],
        place: usize,
        mut visit: impl FnMut([i64; 2], f64),
    ) -> Result<()> {
        let Some(domain) = self.space.domain() else { return Ok(()) };
        let (focal, dispersal) = (self.space.locate(place), self.is_dispersal(kernel));
        // A site is alone on its node, so a kernel such as 1/dist is never read there.
        let skips_centre = self.family == Family::Sites && !self.sums.iter().any(|sum| sum.kernel == kernel && sum.all);
        let stationary = self.kernels[kernel].is_stationary();
        let reads_far_map = self.kernels[kernel].reads(|symbol| matches!(symbol, Symbol::Map(_, Who::Other)));
        for offset in (-span[1]..=span[1]).flat_map(|dy| (-span[0]..=span[0]).map(move |dx| [dx, dy])) {
            let node = [0, 1].map(|axis| focal.point[axis] as i64 + offset[axis]);
            let inside = domain.node_at(node);
            if inside.is_none() && !stationary && !dispersal {
                continue;
            }
            let other = inside.map_or(Location::at(node.map(|x| x as f64)), |place| self.space.locate(place));
            let weight = weigher.weight(&focal, &other, offset.map(|steps| steps as f64));
            // A map has no value outside the space, so a kernel that reads one there sends nothing beyond it.
            let unread = (skips_centre && offset == [0, 0]) || (inside.is_none() && reads_far_map);
            if weight != 0.0 && (weight.is_finite() || !unread) {
                self.check_weight(kernel, weight, dispersal, || match (stationary, domain.dimensions) {
                    (true, 1) => format!("at dx = {}", offset[0]),
                    (true, _) => format!("at dx = {}, dy = {}", offset[0], offset[1]),
                    _ => format!(
                        "for a focal one {} and another {}",
                        self.describe_location(&focal),
                        self.describe_location(&other)
                    ),
                })?;
                visit(offset, weight);
            }
        }
        Ok(())
    }

    fn check_weight(&self, kernel: usize, weight: f64, dispersal: bool, place: impl Fn() -> String) -> Result<()> {
        let is_bad = !weight.is_finite() || (dispersal && weight < 0.0);
        if is_bad { Err(self.bad_weight(kernel, weight, &place())) } else { Ok(()) }
    }

    /// The error for a kernel that is NaN, infinite, or negative where it disperses.
    pub fn bad_weight(&self, kernel: usize, weight: f64, place: &str) -> Error {
        let fault = match weight {
            _ if weight.is_nan() => "NaN (not a number)",
            _ if weight.is_infinite() => "infinite",
            _ => "used after `via` but is negative",
        };
        let own = &self.kernels[kernel];
        Error::model(format!("{}: kernel {} is {fault} {place}", self.cite(own.line), own.name))
    }
}

fn stencil(taps: Vec<Tap>, domain: &Domain, direction: Direction) -> Form {
    // Offsets a whole period apart always meet the same node, so they are one tap.
    let periods = domain.nodes().map(|nodes| match domain.boundary {
        Boundary::Periodic => Some(nodes as i64),
        Boundary::Reflecting => Some(2 * nodes as i64),
        _ => None,
    });
    let sign = if direction == Direction::ToFocal { -1 } else { 1 };
    let mut merged: BTreeMap<[i64; 2], f64> = BTreeMap::new();
    for tap in taps {
        let [dx, dy] = [0, 1].map(|axis| {
            let steps = sign * tap.offset[axis];
            periods[axis].map_or(steps, |period| (steps + period / 2).rem_euclid(period) - period / 2)
        });
        *merged.entry([dy, dx]).or_default() += tap.weight;
    }
    let taps: Vec<Tap> = merged.into_iter().map(|([dy, dx], weight)| Tap { offset: [dx, dy], weight }).collect();
    let span = [0, 1].map(|axis| taps.iter().map(|tap| tap.offset[axis].abs()).max().unwrap_or(0));
    Form::Stencil { taps, span, domain: domain.clone() }
}

fn lattice_rows(graph: &Graph, kernel: usize, domain: &Domain, direction: Direction) -> Result<Form> {
    let (places, span) = (graph.space.places(), graph.span(kernel)?);
    let entries = places as f64 * ((2 * span[0] + 1) * (2 * span[1] + 1)) as f64;
    limits::afford(
        28.0 * entries,
        &format!("kernel {}, which differs from node to node,", graph.kernels[kernel].name),
    )?;
    let (mut rows, mut outside) = (vec![Vec::new(); places], vec![0.0; places]);
    let mut weigher = Weigher::new(graph, kernel);
    for place in graph.space.inside_places() {
        let [x, y] = graph.space.locate(place).point.map(|x| x as i64);
        graph.weigh_offsets(&mut weigher, kernel, span, place, |[dx, dy], weight| {
            match (domain.node_at([x + dx, y + dy]), direction) {
                (Some(other), Direction::FromFocal) => rows[place].push((other as u32, weight)),
                (Some(other), Direction::ToFocal) => rows[other].push((place as u32, weight)),
                (None, _) => outside[place] += weight,
            }
        })?;
    }
    let mut starts = vec![0];
    rows.iter().for_each(|row| starts.push(starts[starts.len() - 1] + row.len()));
    let (others, weights) = rows.into_iter().flatten().unzip();
    Ok(Form::Sparse { starts, others, weights, outside })
}

fn patch_rows(graph: &Graph, kernel: usize, direction: Direction) -> Result<Form> {
    let (places, name) = (graph.space.places(), &graph.kernels[kernel].name);
    if (places as f64).powi(2) > limits::PATCH_PAIRS {
        let (pairs, limit) = (brief((places as f64).powi(2)), brief(limits::PATCH_PAIRS));
        return Err(Error::model(format!("kernel {name} joins {pairs} pairs of patches, and the limit is {limit}")));
    }
    let (mut weigher, dispersal) = (Weigher::new(graph, kernel), graph.is_dispersal(kernel));
    let (mut starts, mut others, mut weights) = (vec![0], Vec::new(), Vec::new());
    for row in 0..places {
        for column in 0..places {
            let pair = if direction == Direction::FromFocal { [row, column] } else { [column, row] };
            let [focal, other] = pair.map(|place| graph.space.locate(place));
            let weight = weigher.weight(&focal, &other, [0, 1].map(|axis| other.point[axis] - focal.point[axis]));
            // A patch's only site is never summed over by itself.
            let unread = row == column
                && matches!(&graph.sites, Some(super::Sites::InPlaces(sites)) if sites[row] <= 1)
                && !graph.sums.iter().any(|sum| sum.kernel == kernel && sum.all);
            if weight != 0.0 && (weight.is_finite() || !unread) {
                graph.check_weight(kernel, weight, dispersal, || {
                    format!("from patch {} to patch {}", focal.place + 1, other.place + 1)
                })?;
                others.push(column as u32);
                weights.push(weight);
            }
        }
        starts.push(others.len());
        limits::afford(12.0 * others.len() as f64 * places as f64 / (row + 100) as f64, &format!("kernel {name}"))?;
    }
    if weights.len() == places * places {
        return Ok(Form::Dense { places, weights });
    }
    Ok(Form::Sparse { starts, others, weights, outside: Vec::new() })
}
