//! Drift and noise along a trait, by finite volumes: what leaves one node enters another, and nothing passes an end.
//!
//! As much of the drift as the noise outweighs joins it in jumps between neighbouring nodes, which have the right mean and
//! variance (Kushner's Markov chain). That stays accurate where the density is infinite at an end. The rest of the drift is
//! carried upwind. It is the flux that is interpolated, which unlike the density is smooth where the drift is not.

use super::axis::{Axis, is_same};

const DOWN: usize = 0;
const UP: usize = 1;
/// The share of a flux by which it may pass its neighbours. No front overshoots by as much.
const LEEWAY: f64 = 0.1;

pub struct Transport {
    cells: Vec<Cell>,
    stations: Vec<Station>,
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

struct Cell {
    per_width: f64,
    /// By direction.
    exits: [Exit; 2],
}

struct Exit {
    /// The cell beyond the face, and the station on it.
    next: Option<usize>,
    station: Option<usize>,
    /// The node that noise leads to, and one over twice the distance to it.
    jump: Option<(usize, f64)>,
    /// The cell upwind, unless the flux may jump between the two.
    behind: Option<usize>,
    /// What the differences of the flux behind and ahead add to it on the way to the face.
    weights: [f64; 2],
}

struct Station {
    node: usize,
    /// By direction: the cell next to it, and one over the distance to its centre.
    exits: [Option<(usize, f64)>; 2],
}

/// 1 for [`UP`] and −1 for [`DOWN`].
fn sign(direction: usize) -> f64 {
    2.0 * direction as f64 - 1.0
}

/// The flux at a face: the cell's own and a `smooth` change. Koren's limiter would keep it between its neighbours, and so
/// positive. With some leeway it clips no peak and is linear wherever the flux is resolved, which implicit steps need.
#[inline(always)]
fn at_face(own: f64, back: f64, forth: f64, smooth: f64) -> f64 {
    let least = |a: f64, b: f64| if a < b { a } else { b };
    let most = |a: f64, b: f64| if a > b { a } else { b };
    let leeway = LEEWAY * own.abs();
    let highest = most(least(back, forth), 0.0) + leeway;
    let lowest = most(least(most(back, forth), 0.0) - leeway, -own.abs());
    own + most(least(smooth, highest), lowest)
}

impl Transport {
    /// `absorbs` tells for each end whether noise that vanishes there brings paths to it.
    pub fn new(axis: &Axis, is_noisy: bool, absorbs: [bool; 2]) -> Self {
        let station_on = |face: usize| {
            let is_there = |&node: &usize| is_same(axis.nodes[node], axis.faces[face].value, axis.range);
            axis.faces[face].is_anchor.then(|| axis.stations().find(is_there)).flatten()
        };
        let beside =
            |face: usize, direction: usize| (face + direction).checked_sub(1).filter(|&cell| cell < axis.cells);
        let exit = |cell: usize, direction: usize| {
            let [face, rear] = [cell + direction, cell + 1 - direction];
            let (next, station) = (beside(face, direction), station_on(face));
            let behind = beside(rear, 1 - direction).filter(|_| station_on(rear).is_none());
            let target = next.or(station.filter(|_| absorbs[direction]));
            let jump = target.map(|node| (node, 0.5 / (axis.nodes[node] - axis.nodes[cell]).abs()));
            let (own, ahead) = (axis.width(cell), axis.width(next.unwrap_or(cell)));
            // The parabola that has the three cells' means, or the line that has two.
            let weights = behind.map(|behind| axis.width(behind)).map_or([0.0, own / (own + ahead)], |back| {
                let all = back + own + ahead;
                [own * ahead / ((back + own) * all), own * (back + own) / ((own + ahead) * all)]
            });
            Exit { next, station, jump, behind, weights }
        };
        let cell = |cell: usize| Cell { per_width: 1.0 / axis.width(cell), exits: [DOWN, UP].map(|to| exit(cell, to)) };
        let station = |face: usize| {
            let exit = |direction| beside(face, direction).map(|cell| (cell, 2.0 / axis.width(cell)));
            Some(Station { node: station_on(face)?, exits: [DOWN, UP].map(exit) })
        };
        Self {
            cells: (0..axis.cells).map(cell).collect(),
            stations: (0..axis.faces.len()).filter_map(station).collect(),
            is_noisy,
            fluxes: Default::default(),
        }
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
                let Some((cell, rate)) = station.release(speeds, place) else { continue };
                let index = station.node * speeds.places + place;
                let leaving = slope[index].max(0.0) + rate * masses[index];
                slope[index] -= leaving;
                slope[cell * speeds.places + place] += leaving;
            }
        }
    }

    #[inline(always)]
    fn move_cells(&mut self, slope: &mut [f64], masses: &[f64], speeds: Speeds) {
        let Speeds { drift, noise, places } = speeds;
        let row = |node: usize| node * places..(node + 1) * places;
        let size = self.cells.len() * places;
        self.fluxes.iter_mut().for_each(|flux| flux.resize(size, 0.0));
        let [falling, rising] = &mut self.fluxes;
        for (node, cell) in self.cells.iter().enumerate() {
            let [masses, drift, noise] = [masses, drift, noise].map(|values| &values[row(node)]);
            let (falling, rising) = (&mut falling[row(node)], &mut rising[row(node)]);
            for place in 0..places {
                let spread = noise[place] * noise[place] * cell.per_width;
                let density = masses[place] * cell.per_width;
                rising[place] = (drift[place] - spread).max(0.0) * density;
                falling[place] = (-drift[place] - spread).max(0.0) * density;
            }
            for direction in [DOWN, UP] {
                let Some((target, weight)) = cell.exits[direction].jump.filter(|_| self.is_noisy) else { continue };
                let Ok([from, to]) = slope.get_disjoint_mut([row(node), row(target)]) else { continue };
                for place in 0..places {
                    let flux = cell.jump_speed(direction, drift[place], noise[place]) * weight * masses[place];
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

    #[inline(always)]
    fn carry(&self, slope: &mut [f64], direction: usize, Speeds { drift, places, .. }: Speeds) {
        let row = |node: usize| node * places..(node + 1) * places;
        let fluxes = &self.fluxes[direction];
        for (node, cell) in self.cells.iter().enumerate() {
            let exit = &cell.exits[direction];
            let own = &fluxes[row(node)];
            let behind = &fluxes[row(exit.behind.unwrap_or(node))];
            let ahead = &fluxes[row(exit.next.unwrap_or(node))];
            let inner = |place: usize| {
                let (back, forth) = (own[place] - behind[place], ahead[place] - own[place]);
                at_face(own[place], back, forth, exit.weights[0] * back + exit.weights[1] * forth)
            };
            if let (Some(next), Some(_), None) = (exit.next, exit.behind, exit.station) {
                let Ok([from, to]) = slope.get_disjoint_mut([row(node), row(next)]) else { continue };
                for place in 0..places {
                    let flux = inner(place);
                    from[place] -= flux;
                    to[place] += flux;
                }
                continue;
            }
            for place in 0..places {
                let speed = |node: usize| sign(direction) * drift[node * places + place];
                let mut flux = match exit.behind {
                    Some(_) => inner(place),
                    None => own[place] + (exit.weights[1] * (ahead[place] - own[place])).min(own[place].abs()),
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
        let Speeds { drift, noise, places } = speeds;
        for (node, cell) in self.cells.iter().enumerate() {
            for (direction, exit) in cell.exits.iter().enumerate() {
                for index in node * places..(node + 1) * places {
                    let is_open = |station: usize| sign(direction) * drift[station * places + index % places] > 0.0;
                    let excess = sign(direction) * drift[index] - noise[index].powi(2) * cell.per_width;
                    let mut rate =
                        exit.jump.map_or(0.0, |jump| jump.1 * cell.jump_speed(direction, drift[index], noise[index]));
                    if exit.next.is_some() || exit.station.is_some_and(is_open) {
                        rate += excess.max(0.0) * cell.per_width;
                    }
                    step.rates[direction][index] = rate;
                }
            }
        }
        for station in &self.stations {
            for place in 0..places {
                let Some((_, rate)) = station.release(speeds, place) else { continue };
                let index = station.node * places + place;
                match station.exits {
                    [None, _] => step.rates[UP][index] = rate,
                    [_, None] => step.rates[DOWN][index] = rate,
                    _ => step.losses[index] += rate,
                }
            }
        }
        let end =
            |direction: usize| self.stations.iter().find(|own| own.exits[direction].is_none()).map(|own| own.node);
        step.chain = end(DOWN).into_iter().chain(0..self.cells.len()).chain(end(UP)).collect();
    }
}

impl Cell {
    /// Times one over twice the distance to a neighbour, this is the rate of jumps to it.
    #[inline(always)]
    fn jump_speed(&self, direction: usize, drift: f64, noise: f64) -> f64 {
        let spread = noise * noise * self.per_width;
        spread + (sign(direction) * drift).max(-spread).min(spread)
    }
}

impl Station {
    /// The cell into which the drift leads, if it does, and the rate at which it takes those who wait.
    fn release(&self, speeds: Speeds, place: usize) -> Option<(usize, f64)> {
        let drift = |node: usize| speeds.drift[node * speeds.places + place];
        let direction = if drift(self.node) > 0.0 { UP } else { DOWN };
        let (cell, per_distance) = self.exits[direction]?;
        let is_noisy = speeds.noise[cell * speeds.places + place] != 0.0;
        let goes_on = is_noisy || sign(direction) * drift(cell) > 0.0;
        (drift(self.node) != 0.0 && goes_on).then(|| (cell, drift(self.node).abs() * per_distance))
    }
}

/// One implicit step of a state's losses and of its motion, with which a stiff solver is preconditioned.
/// All is by node and cell of the space.
pub struct ImplicitStep {
    places: usize,
    /// The nodes that pass mass to their neighbours, in order.
    chain: Vec<usize>,
    /// Once it is factored, these are the pivots, and the rates the two other diagonals of the factors.
    losses: Vec<f64>,
    rates: [Vec<f64>; 2],
}

impl ImplicitStep {
    pub fn new(losses: Vec<f64>, places: usize) -> Self {
        Self { places, chain: Vec::new(), rates: [DOWN, UP].map(|_| vec![0.0; losses.len()]), losses }
    }

    pub fn factor(&mut self, length: f64) {
        let [down, up] = &mut self.rates;
        for (index, pivot) in self.losses.iter_mut().enumerate() {
            down[index] *= length;
            up[index] *= length;
            *pivot = 1.0 + length * *pivot + down[index] + up[index];
        }
        for pair in self.chain.windows(2) {
            for place in 0..self.places {
                let [low, high] = [pair[0], pair[1]].map(|node| node * self.places + place);
                up[low] /= self.losses[low];
                self.losses[high] -= up[low] * down[high];
            }
        }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let ([down, up], places) = (&self.rates, self.places);
        for pair in self.chain.windows(2) {
            for place in 0..places {
                let low = pair[0] * places + place;
                vector[pair[1] * places + place] += up[low] * vector[low];
            }
        }
        vector.iter_mut().zip(&self.losses).for_each(|(value, pivot)| *value /= pivot);
        for pair in self.chain.windows(2).rev() {
            for place in 0..places {
                let [low, high] = [pair[0] * places + place, pair[1] * places + place];
                vector[low] += down[high] * vector[high] / self.losses[low];
            }
        }
    }
}
