//! All the branches of a diagram: where they start, and how their smooth stretches join up.

use super::curve::{Continuation, Point, Special};
use super::follow::End;
use crate::analysis::flow::Phase;
use crate::analysis::search::{EFFORT, search_in_turn};
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::solve::time::vector::largest;
use std::collections::VecDeque;

/// The most branches, and the most smooth stretches in all of them.
const BRANCHES: usize = 100;
const STRETCHES: usize = 1000;
/// A branch that gets this far beyond all the equilibria that were found is on its way to infinity.
const FAR: f64 = 1e5;
/// Special points, or the ends of two stretches, that are this close are one.
const SAME: f64 = 1e-4;
/// Rows closer than this share of the picture are thinned.
const CROWDED: f64 = 0.004;

pub struct Branch {
    pub points: Vec<Point>,
    ends: [End; 2],
}

impl Branch {
    /// The first or the last point.
    fn tip(&self, side: usize) -> &Point {
        &self.points[side * (self.points.len() - 1)]
    }

    fn reverse(&mut self) {
        self.points.reverse();
        self.ends.reverse();
    }

    fn has_corner(&self, side: usize) -> bool {
        matches!(self.ends[side], End::Threshold | End::Stuck)
    }
}

/// The equilibria to start from. It also sets the sizes of the unknowns.
pub fn seeds(continuation: &mut Continuation, notes: &mut Vec<String>) -> Result<Vec<Point>> {
    let range = continuation.range;
    let mut found: Vec<(f64, Vec<Phase>)> = Vec::new();
    let mut has_continuum = false;
    let mut likely = Vec::new();
    for value in range.searched().into_iter().chain(range.searched_too()) {
        continuation.go_to(value)?;
        let search = search_in_turn(&mut continuation.flow, &continuation.laws, EFFORT / 4, found.len() as u64);
        let (isolated, others): (Vec<_>, Vec<_>) = search.found.into_iter().partition(|own| own.continuum.is_empty());
        has_continuum |= !others.is_empty() && !range.is_at_end(value, 0.0);
        found.push((value, isolated.into_iter().map(|own| own.phase).collect()));
        if likely.is_empty() {
            likely = search.sizes;
        }
    }
    if found.iter().all(|own| own.1.is_empty()) {
        let reason =
            if has_continuum { "the equilibria form a continuum at each value" } else { "no equilibrium was found" };
        return Err(Error::run(format!(
            "there is no branch to follow: {reason}. Try `ecoc equilibria` or `ecoc solve`."
        )));
    }
    if has_continuum {
        notes.push("A continuum of equilibria is left out; `ecoc equilibria` describes it.".into());
    }
    set_sizes(continuation, &found, &likely);
    let mut seeds = Vec::new();
    let mut unseeded = Vec::new();
    for (value, phases) in found {
        for phase in phases {
            if continuation.laws.kept.iter().any(|&unknown| phase.values[unknown] > continuation.far[unknown]) {
                continue;
            }
            match continuation.seed(phase, value) {
                Some(seed) => seeds.push(seed),
                None if !unseeded.contains(&value) && !range.is_at_end(value, 0.0) => unseeded.push(value),
                None => {}
            }
        }
    }
    // At any one value, the search may just have hit on a bifurcation.
    if let [first, _, ..] = unseeded[..] {
        notes.push(format!(
            "warning: an equilibrium at which the equations are degenerate is left out of the diagram. Try `ecoc \
             equilibria` at the value {}.",
            brief(first)
        ));
    }
    // If there are too many branches, the stable ones matter most.
    seeds.sort_by_key(|seed| (range.is_at_end(seed.parameter(), 0.0), seed.spectrum.growing() > 0));
    Ok(seeds)
}

fn set_sizes(continuation: &mut Continuation, found: &[(f64, Vec<Phase>)], likely: &[f64]) {
    let places = continuation.flow.places();
    let spread = continuation.range.searched().len();
    for first in (0..continuation.flow.size()).step_by(places) {
        let state = first..first + places;
        let greatest = |(_, phases): &(f64, Vec<Phase>)| {
            let size = phases.iter().map(|phase| largest(&phase.values[state.clone()])).fold(0.0, f64::max);
            (size > 0.0).then_some(size)
        };
        let mut sizes: Vec<f64> = found[..spread].iter().filter_map(greatest).collect();
        if sizes.is_empty() {
            sizes = found[spread..].iter().filter_map(greatest).collect();
        }
        sizes.sort_by(f64::total_cmp);
        continuation.usual[state.clone()].fill(sizes.get(sizes.len() * 2 / 3).copied().unwrap_or(likely[first]));
        continuation.far[state].fill(FAR * sizes.last().copied().unwrap_or(FAR * likely[first]));
    }
}

pub fn follow_all(
    continuation: &mut Continuation,
    seeds: Vec<Point>,
    name: &str,
    notes: &mut Vec<String>,
) -> Vec<Branch> {
    let mut seeds = VecDeque::from(seeds);
    let mut stretches: Vec<Branch> = Vec::new();
    let mut special: Vec<Point> = Vec::new();
    while let Some(seed) = seeds.pop_front() {
        let mut steps = stretches.iter().flat_map(|stretch| stretch.points.windows(2));
        if steps.any(|step| continuation.passes_through(&step[0], &step[1], &seed.position)) {
            continue;
        }
        let corners = stretches.iter().filter(|stretch| stretch.has_corner(0) && stretch.has_corner(1)).count();
        if stretches.len() - corners == BRANCHES || stretches.len() == STRETCHES {
            notes.push(format!("There are more than {BRANCHES} branches, and the rest are left out."));
            break;
        }
        let (onward, end) = continuation.follow(&seed);
        let (back, start) = if end == End::Closed { (Vec::new(), end) } else { continuation.follow(&seed.reversed()) };
        // At an end of the range, where a rate is often 0, an equilibrium may be on no branch.
        if onward.is_empty() && back.is_empty() && continuation.range.is_at_end(seed.parameter(), 0.0) {
            continue;
        }
        let tips = [back.last().cloned().unwrap_or(seed.reversed()), onward.last().unwrap_or(&seed).clone()];
        let points = back.into_iter().rev().chain([seed]).chain(onward).collect();
        let mut stretch = Branch { points, ends: [start, end] };
        for point in stretch.points.iter_mut().filter(|point| point.special.is_some()) {
            let is_same = |known: &Point| {
                continuation.are_close(known, &point.position, SAME)
                    || continuation.are_close(point, &known.position, SAME)
            };
            if special.iter().any(is_same) {
                point.special = None;
                continue;
            }
            special.push(point.clone());
            if point.special == Some(Special::Branch) {
                seeds.extend(continuation.crossing(point));
            }
        }
        for (side, tip) in tips.iter().enumerate() {
            let is_known =
                |other: &Branch| (0..2).any(|end| continuation.are_close(other.tip(end), &tip.position, SAME));
            if stretch.has_corner(side) && stretch.points.len() > 1 && !stretches.iter().any(is_known) {
                for seed in continuation.beyond_corner(tip) {
                    seeds.push_front(seed);
                }
            }
        }
        stretches.push(stretch);
    }
    let mut branches = joined(continuation, stretches);
    for branch in &mut branches {
        if branch.tip(0).parameter() > branch.tip(1).parameter() {
            branch.reverse();
        }
    }
    notes.extend(loose_ends(continuation, &branches, name));
    for branch in &mut branches {
        thin(continuation, &mut branch.points);
    }
    branches
}

/// Joins the stretches that meet at a corner.
fn joined(continuation: &Continuation, stretches: Vec<Branch>) -> Vec<Branch> {
    let mut left = VecDeque::from(stretches);
    let mut branches = Vec::new();
    while let Some(mut branch) = left.pop_front() {
        for _ in 0..2 {
            while branch.has_corner(1) {
                let meets = |&(index, side): &(usize, usize)| {
                    let other: &Branch = &left[index];
                    other.has_corner(side) && continuation.are_close(branch.tip(1), &other.tip(side).position, SAME)
                };
                let Some((index, side)) = (0..left.len()).flat_map(|index| [(index, 0), (index, 1)]).find(meets) else {
                    break;
                };
                let Some(mut next) = left.remove(index) else { break };
                if side == 1 {
                    next.reverse();
                }
                join(&mut branch, next);
            }
            branch.reverse();
        }
        branches.push(branch);
    }
    branches
}

fn join(branch: &mut Branch, next: Branch) {
    // The last few points before a corner may be too close to it to show which way they go.
    let corner = branch.tip(1).clone();
    let way = |point: &Point| Some(point.parameter() - corner.parameter()).filter(|by| by.abs() > 1e-6 * corner.span());
    let before = branch.points.iter().rev().find_map(way).unwrap_or(0.0);
    let after = next.points.iter().find_map(way).unwrap_or(0.0);
    let sides = [&corner.spectrum, &next.tip(0).spectrum];
    let spins = sides.iter().any(|side| side.leading().im > 0.0);
    let last = branch.points.len() - 1;
    if before * after > 0.0 {
        branch.points[last].special = Some(Special::Fold);
    } else if sides[0].growing() != sides[1].growing() && spins {
        branch.points[last].special = Some(Special::Hopf);
    }
    if sides[1].growing() < sides[0].growing() {
        branch.points[last].spectrum = sides[1].clone();
    }
    branch.ends[1] = next.ends[1];
    branch.points.extend(next.points.into_iter().skip(1));
}

fn loose_ends(continuation: &Continuation, branches: &[Branch], name: &str) -> Vec<String> {
    let mut notes = Vec::new();
    for (index, branch) in branches.iter().enumerate() {
        for side in (0..2).filter(|&side| branch.has_corner(side)) {
            let tip = branch.tip(side);
            let others = branches.iter().enumerate().filter(|other| other.0 != index).flat_map(|other| &other.1.points);
            let own = Some(branch.tip(1 - side)).filter(|_| branch.points.len() > 50);
            if others.chain(own).any(|other| continuation.are_close(tip, &other.position, SAME)) {
                continue;
            }
            let place = format!("{name} = {}", brief(tip.parameter()));
            notes.push(match branch.ends[side] {
                End::Threshold => format!("Branch {} ends at {place}, on a threshold of a rate.", index + 1),
                End::Stuck | End::Natural | End::Closed => format!(
                    "warning: branch {} could not be followed past {place}, where a rate may jump. Try `ecoc \
                     equilibria` at values beyond.",
                    index + 1
                ),
            });
        }
    }
    notes
}

/// Drops the rows that neither a picture nor a table on a logarithmic scale would miss.
fn thin(continuation: &Continuation, points: &mut Vec<Point>) {
    let mut kept: Vec<Point> = Vec::new();
    for (index, point) in points.iter().enumerate() {
        let (Some(last), Some(next)) = (kept.last(), points.get(index + 1)) else {
            kept.push(point.clone());
            continue;
        };
        let mut distance =
            (continuation.range.share(point.parameter()) - continuation.range.share(last.parameter())).abs();
        let mut factor = 1.0f64;
        for &unknown in &continuation.laws.kept {
            let (old, new) = (last.position.values[unknown], point.position.values[unknown]);
            distance = distance.max((new - old).abs() / continuation.usual[unknown].max(new));
            factor = factor.max(old.max(new) / old.min(new));
        }
        let has_moved = (point.parameter() - last.parameter()).abs() > 1e-3 * point.parameter().abs();
        let is_only_one_between = (last.special.is_some() || kept.len() == 1) && next.special.is_some();
        if distance > CROWDED || (factor > 3.0 && has_moved) || point.special.is_some() || is_only_one_between {
            kept.push(point.clone());
        }
    }
    *points = kept;
}
