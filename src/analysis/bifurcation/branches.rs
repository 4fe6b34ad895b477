//! All the branches of a diagram: following a smooth stretch from each seed, and joining the stretches that meet at a
//! corner.

use super::continuation::Continuation;
use super::follow::StretchEnd;
use super::point::{ContinuationPoint, SpecialPoint};
use super::tuning::{
    AT_CORNER, CROWDED, MOST_BRANCHES, MOST_STRETCHES, NOTABLE_FACTOR, NOTABLE_MOVE, POINTS_IN_LOOP, SAME_POINT,
};
use crate::error::advice::Task;
use crate::expr::brief;
use std::collections::VecDeque;

/// A curve of equilibria, or while they are being followed, one smooth stretch of it.
pub struct Branch {
    pub points: Vec<ContinuationPoint>,
    /// Why it stops at its first point, and at its last.
    first_end: StretchEnd,
    last_end: StretchEnd,
}

#[derive(Clone, Copy, PartialEq)]
enum Tip {
    First,
    Last,
}

impl Tip {
    const BOTH: [Self; 2] = [Self::First, Self::Last];

    fn opposite(self) -> Self {
        match self {
            Self::First => Self::Last,
            Self::Last => Self::First,
        }
    }
}

impl Branch {
    fn tip(&self, tip: Tip) -> &ContinuationPoint {
        match tip {
            Tip::First => &self.points[0],
            Tip::Last => &self.points[self.points.len() - 1],
        }
    }

    fn end_at(&self, tip: Tip) -> StretchEnd {
        match tip {
            Tip::First => self.first_end,
            Tip::Last => self.last_end,
        }
    }

    fn reverse(&mut self) {
        self.points.reverse();
        std::mem::swap(&mut self.first_end, &mut self.last_end);
    }

    /// Whether it stops where the curve may go on in another direction.
    fn has_corner(&self, tip: Tip) -> bool {
        matches!(self.end_at(tip), StretchEnd::Threshold | StretchEnd::Stuck)
    }
}

/// The branches through the seeds and through their branch points, each from its lesser value of the parameter.
pub fn follow_all(
    continuation: &mut Continuation,
    seeds: Vec<ContinuationPoint>,
    name: &str,
    notes: &mut Vec<String>,
) -> Vec<Branch> {
    let stretches = follow_stretches(continuation, seeds.into(), notes);
    let mut branches = joined(continuation, stretches);
    for branch in &mut branches {
        if branch.tip(Tip::First).parameter() > branch.tip(Tip::Last).parameter() {
            branch.reverse();
        }
    }
    notes.extend(loose_ends(continuation, &branches, name));
    for branch in &mut branches {
        branch.points = thinned(continuation, &branch.points);
    }
    branches
}

fn follow_stretches(
    continuation: &mut Continuation,
    mut seeds: VecDeque<ContinuationPoint>,
    notes: &mut Vec<String>,
) -> Vec<Branch> {
    let mut stretches: Vec<Branch> = Vec::new();
    let mut special: Vec<ContinuationPoint> = Vec::new();
    while let Some(seed) = seeds.pop_front() {
        let mut steps = stretches.iter().flat_map(|stretch| stretch.points.windows(2));
        if steps.any(|step| continuation.passes_through(&step[0], &step[1], &seed.position)) {
            continue;
        }
        // A stretch between two corners is likely to be joined to others.
        let inner = stretches.iter().filter(|stretch| stretch.has_corner(Tip::First) && stretch.has_corner(Tip::Last));
        if stretches.len() - inner.count() == MOST_BRANCHES || stretches.len() == MOST_STRETCHES {
            notes.push(format!("There are more than {MOST_BRANCHES} branches, and the rest are left out."));
            break;
        }

        let reversed = seed.reversed();
        let (onward, last_end) = continuation.follow(&seed);
        let (back, first_end) =
            if last_end == StretchEnd::Closed { (Vec::new(), last_end) } else { continuation.follow(&reversed) };
        // At an end of the range, where a rate is often 0, an equilibrium may be on no branch.
        if onward.is_empty() && back.is_empty() && continuation.range.is_at_end(seed.parameter(), 0.0) {
            continue;
        }
        // The tangents of these two point out of the stretch.
        let first = back.last().unwrap_or(&reversed).clone();
        let last = onward.last().unwrap_or(&seed).clone();
        let points = back.into_iter().rev().chain([seed]).chain(onward).collect();
        let mut stretch = Branch { points, first_end, last_end };

        seeds.extend(record_special_points(continuation, &mut stretch, &mut special));
        for (tip, corner) in [(Tip::First, first), (Tip::Last, last)] {
            let ends_there = |other: &Branch| {
                Tip::BOTH.iter().any(|&tip| continuation.are_close(other.tip(tip), &corner.position, SAME_POINT))
            };
            if stretch.has_corner(tip) && stretch.points.len() > 1 && !stretches.iter().any(ends_there) {
                for seed in continuation.beyond_corner(&corner) {
                    seeds.push_front(seed);
                }
            }
        }
        stretches.push(stretch);
    }
    stretches
}

/// Adds a stretch's new special points to those that are `known`, and unmarks the others. Gives seeds for the branches
/// that cross at the new ones.
fn record_special_points(
    continuation: &mut Continuation,
    stretch: &mut Branch,
    known: &mut Vec<ContinuationPoint>,
) -> Vec<ContinuationPoint> {
    let mut seeds = Vec::new();
    for point in stretch.points.iter_mut().filter(|point| point.special.is_some()) {
        let is_same = |other: &ContinuationPoint| {
            continuation.are_close(other, &point.position, SAME_POINT)
                || continuation.are_close(point, &other.position, SAME_POINT)
        };
        if known.iter().any(is_same) {
            point.special = None;
            continue;
        }
        known.push(point.clone());
        if point.special == Some(SpecialPoint::Branch) {
            seeds.extend(continuation.switch_branches(point));
        }
    }
    seeds
}

/// Joins the stretches that meet at a corner.
fn joined(continuation: &Continuation, stretches: Vec<Branch>) -> Vec<Branch> {
    let mut left = VecDeque::from(stretches);
    let mut branches = Vec::new();
    while let Some(mut branch) = left.pop_front() {
        // It is extended at its last point, turned round, and extended again.
        for _ in 0..2 {
            while branch.has_corner(Tip::Last)
                && let Some(next) = take_stretch_from(continuation, branch.tip(Tip::Last), &mut left)
            {
                join(&mut branch, next);
            }
            branch.reverse();
        }
        branches.push(branch);
    }
    branches
}

/// Takes out a stretch that ends at a corner, turned so that it starts there.
fn take_stretch_from(
    continuation: &Continuation,
    corner: &ContinuationPoint,
    stretches: &mut VecDeque<Branch>,
) -> Option<Branch> {
    for index in 0..stretches.len() {
        for tip in Tip::BOTH {
            let stretch = &stretches[index];
            if stretch.has_corner(tip) && continuation.are_close(corner, &stretch.tip(tip).position, SAME_POINT) {
                let mut stretch = stretches.remove(index)?;
                if tip == Tip::Last {
                    stretch.reverse();
                }
                return Some(stretch);
            }
        }
    }
    None
}

/// The corner is a fold if the parameter turns back there, and a Hopf point if a focus changes its stability.
fn join(branch: &mut Branch, next: Branch) {
    let corner = branch.tip(Tip::Last).clone();
    // The last few points before a corner may be too close to it to show which way they go.
    let offset = |point: &ContinuationPoint| {
        let offset = point.parameter() - corner.parameter();
        (offset.abs() > AT_CORNER * corner.scale()).then_some(offset)
    };
    let offset_before = branch.points.iter().rev().find_map(offset).unwrap_or(0.0);
    let offset_after = next.points.iter().find_map(offset).unwrap_or(0.0);
    let before = &corner.spectrum;
    let after = &next.tip(Tip::First).spectrum;
    let is_focus = before.leading().im > 0.0 || after.leading().im > 0.0;

    let last = branch.points.len() - 1;
    if offset_before * offset_after > 0.0 {
        branch.points[last].special = Some(SpecialPoint::Fold);
    } else if before.growing() != after.growing() && is_focus {
        branch.points[last].special = Some(SpecialPoint::Hopf);
    }
    if after.growing() < before.growing() {
        branch.points[last].spectrum = after.clone();
    }
    branch.last_end = next.last_end;
    branch.points.extend(next.points.into_iter().skip(1));
}

/// A note for each corner from which nothing goes on.
fn loose_ends(continuation: &Continuation, branches: &[Branch], name: &str) -> Vec<String> {
    let mut notes = Vec::new();
    for (index, branch) in branches.iter().enumerate() {
        for tip in Tip::BOTH.into_iter().filter(|&tip| branch.has_corner(tip)) {
            let corner = branch.tip(tip);
            let meets = |other: &ContinuationPoint| continuation.are_close(corner, &other.position, SAME_POINT);
            let meets_another =
                (0..branches.len()).any(|other| other != index && branches[other].points.iter().any(meets));
            let is_loop = branch.points.len() > POINTS_IN_LOOP && meets(branch.tip(tip.opposite()));
            if meets_another || is_loop {
                continue;
            }

            let number = index + 1;
            let place = format!("{name} = {}", brief(corner.parameter()));
            notes.push(match branch.end_at(tip) {
                StretchEnd::Threshold => format!("Branch {number} ends at {place}, on a threshold of a rate."),
                StretchEnd::Stuck | StretchEnd::Natural | StretchEnd::Closed => format!(
                    "warning: branch {number} could not be followed past {place}, where a rate may jump. Try `{}` at \
                     values beyond.",
                    Task::Equilibria
                ),
            });
        }
    }
    notes
}

/// Drops the rows that neither a picture nor a table on a logarithmic scale would miss.
fn thinned(continuation: &Continuation, points: &[ContinuationPoint]) -> Vec<ContinuationPoint> {
    let range = continuation.range;
    let mut kept: Vec<ContinuationPoint> = Vec::new();
    for (index, point) in points.iter().enumerate() {
        let (Some(last), Some(next)) = (kept.last(), points.get(index + 1)) else {
            kept.push(point.clone());
            continue;
        };
        let mut distance = (range.share(point.parameter()) - range.share(last.parameter())).abs();
        let mut factor = 1.0f64;
        for &unknown in &continuation.laws.kept {
            let old = last.position.values[unknown];
            let new = point.position.values[unknown];
            distance = distance.max((new - old).abs() / continuation.usual[unknown].max(new));
            factor = factor.max(old.max(new) / old.min(new));
        }
        let has_moved = (point.parameter() - last.parameter()).abs() > NOTABLE_MOVE * point.parameter().abs();
        let is_only_one_between = (last.special.is_some() || kept.len() == 1) && next.special.is_some();
        if distance > CROWDED
            || (factor > NOTABLE_FACTOR && has_moved)
            || point.special.is_some()
            || is_only_one_between
        {
            kept.push(point.clone());
        }
    }
    kept
}
