//! Drift and noise along a trait, by finite volumes: what leaves one node enters another, and nothing passes an end.
//!
//! As much of the drift as the noise outweighs joins it in jumps between neighbouring nodes, which have the right mean and
//! variance (Kushner's Markov chain). That stays accurate where the density is infinite at an end. The rest of the drift is
//! carried upwind. It is the flux that is interpolated, which unlike the density is smooth where the drift is not.

use super::axis::TraitAxis;
use super::motion::TraitMotion;
use super::range::is_same;
use super::tridiagonal::ImplicitStep;
use super::tuning::LIMITER_LEEWAY;
use crate::graph::Graph;

/// The two directions along a trait, which index what there is one of for each.
const DOWN: usize = 0;
const UP: usize = 1;

pub struct Transport {
    cells: Vec<FiniteVolume>,
    stations: Vec<StationOnFace>,
    is_noisy: bool,
    /// By direction, and then by cell of the trait and of the space: the flux that is carried upwind.
    fluxes: [Vec<f64>; 2],
}

/// One state's drift and noise, by node and cell of the space.
#[derive(Clone, Copy)]
pub struct Speeds<'a> {
    pub drift: &'a [f64],
    pub noise: &'a [f64],
    /// Cells of the space.
    pub places: usize,
}

/// One cell along the trait.
struct FiniteVolume {
    per_width: f64,
    /// By direction.
    exits: [Exit; 2],
}

/// The way out of a cell through one of its faces.
struct Exit {
    /// The cell beyond the face.
    next: Option<usize>,
    /// The station on the face.
    station: Option<usize>,
    /// The node that noise leads to, with one over twice the distance to it.
    jump: Option<NodeLink>,
    /// The cell upwind, unless the flux may jump between the two.
    behind: Option<usize>,
    /// What the differences of the flux behind and ahead add to it on the way to the face.
    weight_behind: f64,
    weight_ahead: f64,
}

struct StationOnFace {
    node: usize,
    /// By direction: the cell next to it, with one over the distance to its centre.
    exits: [Option<NodeLink>; 2],
}

/// A node that mass moves to, with a weight or a rate for that.
#[derive(Clone, Copy)]
struct NodeLink {
    to: usize,
    weight: f64,
}

/// 1 for [`UP`] and −1 for [`DOWN`].
fn sign(direction: usize) -> f64 {
    2.0 * direction as f64 - 1.0
}

/// The flux at a face: the cell's own and a `smooth` change. Koren's limiter would keep it between its neighbours, and so
/// positive. With some leeway it clips no peak and is linear wherever the flux is resolved, which implicit steps need.
#[inline(always)]
fn at_face(flux: f64, back: f64, forth: f64, smooth: f64) -> f64 {
    // Unlike `f64::min` and `f64::max`, these are one instruction each.
    let least = |a: f64, b: f64| if a < b { a } else { b };
    let most = |a: f64, b: f64| if a > b { a } else { b };
    let leeway = LIMITER_LEEWAY * flux.abs();
    let highest = most(least(back, forth), 0.0) + leeway;
    let lowest = most(least(most(back, forth), 0.0) - leeway, -flux.abs());
    flux + most(least(smooth, highest), lowest)
}

fn station_on(axis: &TraitAxis, face: usize) -> Option<usize> {
    if !axis.faces[face].is_anchor {
        return None;
    }
    axis.stations().find(|&node| is_same(axis.nodes[node], axis.faces[face].value, axis.range))
}

fn cell_beside(axis: &TraitAxis, face: usize, direction: usize) -> Option<usize> {
    (face + direction).checked_sub(1).filter(|&cell| cell < axis.cells)
}

impl Exit {
    /// `end_absorbs` tells whether noise that vanishes at the end in this direction brings paths to it.
    fn new(axis: &TraitAxis, cell: usize, direction: usize, end_absorbs: bool) -> Self {
        let face = cell + direction;
        let rear_face = cell + 1 - direction;
        let next = cell_beside(axis, face, direction);
        let station = station_on(axis, face);
        let behind =
            if station_on(axis, rear_face).is_some() { None } else { cell_beside(axis, rear_face, 1 - direction) };
        let target = if end_absorbs { next.or(station) } else { next };
        let jump = target.map(|to| NodeLink { to, weight: 0.5 / (axis.nodes[to] - axis.nodes[cell]).abs() });

        // The line that has two cells' means, or the parabola that has three.
        let width = axis.width(cell);
        let ahead = axis.width(next.unwrap_or(cell));
        let mut weight_behind = 0.0;
        let mut weight_ahead = width / (width + ahead);
        if let Some(behind) = behind {
            let back = axis.width(behind);
            let all = back + width + ahead;
            weight_behind = width * ahead / ((back + width) * all);
            weight_ahead = width * (back + width) / ((width + ahead) * all);
        }
        Self { next, station, jump, behind, weight_behind, weight_ahead }
    }
}

impl Transport {
    pub fn new(graph: &Graph, axis: &TraitAxis, motion: &TraitMotion) -> Self {
        let absorbs = [DOWN, UP].map(|end| graph.absorbs(motion.declared, end));
        let mut cells = Vec::new();
        for cell in 0..axis.cells {
            let exits = [DOWN, UP].map(|direction| Exit::new(axis, cell, direction, absorbs[direction]));
            cells.push(FiniteVolume { per_width: 1.0 / axis.width(cell), exits });
        }
        let mut stations = Vec::new();
        for face in 0..axis.faces.len() {
            let Some(node) = station_on(axis, face) else { continue };
            let exit =
                |direction| cell_beside(axis, face, direction).map(|to| NodeLink { to, weight: 2.0 / axis.width(to) });
            stations.push(StationOnFace { node, exits: [DOWN, UP].map(exit) });
        }
        Self { cells, stations, is_noisy: motion.is_noisy(), fluxes: Default::default() }
    }

    /// `slope` has to hold what all transitions add already.
    pub fn add_to(&mut self, slope: &mut [f64], masses: &[f64], speeds: Speeds) {
        self.leave_stations(slope, masses, speeds);
        // Without a space the inner loops are then compiled away.
        if speeds.places == 1 {
            self.move_cells(slope, masses, Speeds { places: 1, ..speeds });
        } else {
            self.move_cells(slope, masses, speeds);
        }
    }

    /// Those who are born at a station where there is a drift enter the cell downwind at once.
    fn leave_stations(&self, slope: &mut [f64], masses: &[f64], speeds: Speeds) {
        for station in &self.stations {
            for place in 0..speeds.places {
                let Some(NodeLink { to: cell, weight: rate }) = station.release(speeds, place) else { continue };
                let index = station.node * speeds.places + place;
                let leaving = slope[index].max(0.0) + rate * masses[index];
                slope[index] -= leaving;
                slope[cell * speeds.places + place] += leaving;
            }
        }
    }

    #[inline(always)]
    fn move_cells(&mut self, slope: &mut [f64], masses: &[f64], speeds: Speeds) {
        let places = speeds.places;
        let row = |node: usize| node * places..(node + 1) * places;
        let [falling, rising] = &mut self.fluxes;
        falling.resize(self.cells.len() * places, 0.0);
        rising.resize(self.cells.len() * places, 0.0);
        for (node, cell) in self.cells.iter().enumerate() {
            let masses = &masses[row(node)];
            let drift = &speeds.drift[row(node)];
            let noise = &speeds.noise[row(node)];
            let falling = &mut falling[row(node)];
            let rising = &mut rising[row(node)];
            for place in 0..places {
                let spread = noise[place] * noise[place] * cell.per_width;
                let density = masses[place] * cell.per_width;
                rising[place] = (drift[place] - spread).max(0.0) * density;
                falling[place] = (-drift[place] - spread).max(0.0) * density;
            }
            if !self.is_noisy {
                continue;
            }
            for direction in [DOWN, UP] {
                let Some(jump) = cell.exits[direction].jump else { continue };
                let Ok([from, to]) = slope.get_disjoint_mut([row(node), row(jump.to)]) else { continue };
                for place in 0..places {
                    let flux = cell.jump_speed(direction, drift[place], noise[place]) * jump.weight * masses[place];
                    from[place] -= flux;
                    to[place] += flux;
                }
            }
        }
        for direction in [DOWN, UP] {
            if self.fluxes[direction].iter().any(|&flux| flux != 0.0) {
                self.carry(slope, direction, speeds);
            }
        }
    }

    /// Moves the upwind fluxes of one direction through the faces.
    #[inline(always)]
    fn carry(&self, slope: &mut [f64], direction: usize, Speeds { drift, places, .. }: Speeds) {
        let row = |node: usize| node * places..(node + 1) * places;
        let fluxes = &self.fluxes[direction];
        for (node, cell) in self.cells.iter().enumerate() {
            let exit = &cell.exits[direction];
            let here = &fluxes[row(node)];
            let behind = &fluxes[row(exit.behind.unwrap_or(node))];
            let ahead = &fluxes[row(exit.next.unwrap_or(node))];
            let from_three_cells = |place: usize| {
                let back = here[place] - behind[place];
                let forth = ahead[place] - here[place];
                at_face(here[place], back, forth, exit.weight_behind * back + exit.weight_ahead * forth)
            };

            // Nearly every face is a plain one between cells, and this loop has no branch.
            if let (Some(next), Some(_), None) = (exit.next, exit.behind, exit.station) {
                let Ok([from, to]) = slope.get_disjoint_mut([row(node), row(next)]) else { continue };
                for place in 0..places {
                    let flux = from_three_cells(place);
                    from[place] -= flux;
                    to[place] += flux;
                }
                continue;
            }

            for place in 0..places {
                let speed = |node: usize| sign(direction) * drift[node * places + place];
                let mut flux = match exit.behind {
                    Some(_) => from_three_cells(place),
                    None => here[place] + (exit.weight_ahead * (ahead[place] - here[place])).min(here[place].abs()),
                };
                let target = match (exit.next, exit.station) {
                    (Some(next), Some(station)) if speed(next) <= 0.0 => station,
                    (Some(next), _) => next,
                    // An end at which the drift vanishes is never reached.
                    (None, Some(station)) if speed(station) > 0.0 => {
                        flux *= (speed(station) / speed(node).abs()).min(1.0);
                        station
                    }
                    (None, _) => continue,
                };
                slope[node * places + place] -= flux;
                slope[target * places + place] += flux;
            }
        }
    }

    /// Adds to an implicit step the rates, to first order, at which mass moves between neighbours.
    pub fn add_rates(&self, step: &mut ImplicitStep, speeds: Speeds) {
        let places = speeds.places;
        for (node, cell) in self.cells.iter().enumerate() {
            for index in node * places..(node + 1) * places {
                step.down[index] = cell.rate_of_leaving(DOWN, speeds, index);
                step.up[index] = cell.rate_of_leaving(UP, speeds, index);
            }
        }
        for station in &self.stations {
            for place in 0..places {
                let Some(NodeLink { weight: rate, .. }) = station.release(speeds, place) else { continue };
                let index = station.node * places + place;
                // Only a station at an end has a place in the chain.
                match station.exits {
                    [None, _] => step.up[index] = rate,
                    [_, None] => step.down[index] = rate,
                    [Some(_), Some(_)] => step.losses[index] += rate,
                }
            }
        }
        let at_end = |direction: usize| self.stations.iter().find(|station| station.exits[direction].is_none());
        step.chain = (0..self.cells.len()).collect();
        if let Some(lowest) = at_end(DOWN) {
            step.chain.insert(0, lowest.node);
        }
        if let Some(highest) = at_end(UP) {
            step.chain.push(highest.node);
        }
    }
}

impl FiniteVolume {
    /// Times one over twice the distance to a neighbour, this is the rate of jumps to it.
    #[inline(always)]
    fn jump_speed(&self, direction: usize, drift: f64, noise: f64) -> f64 {
        let spread = noise * noise * self.per_width;
        spread + (sign(direction) * drift).max(-spread).min(spread)
    }

    /// By jumps and by being carried, at an `index` into the speeds.
    fn rate_of_leaving(&self, direction: usize, Speeds { drift, noise, places }: Speeds, index: usize) -> f64 {
        let exit = &self.exits[direction];
        let jumps = exit.jump.map_or(0.0, |jump| jump.weight * self.jump_speed(direction, drift[index], noise[index]));
        let is_open = |station: usize| sign(direction) * drift[station * places + index % places] > 0.0;
        if exit.next.is_none() && !exit.station.is_some_and(is_open) {
            return jumps;
        }
        let carried = sign(direction) * drift[index] - noise[index].powi(2) * self.per_width;
        jumps + carried.max(0.0) * self.per_width
    }
}

impl StationOnFace {
    /// The cell into which the drift leads, if it does, with the rate at which it takes those who wait.
    fn release(&self, speeds: Speeds, place: usize) -> Option<NodeLink> {
        let drift = |node: usize| speeds.drift[node * speeds.places + place];
        let direction = if drift(self.node) > 0.0 { UP } else { DOWN };
        let exit = self.exits[direction]?;
        let is_noisy = speeds.noise[exit.to * speeds.places + place] != 0.0;
        let goes_on = is_noisy || sign(direction) * drift(exit.to) > 0.0;
        (drift(self.node) != 0.0 && goes_on)
            .then(|| NodeLink { to: exit.to, weight: drift(self.node).abs() * exit.weight })
    }
}
