//! The bifurcation diagram: every branch of equilibria over a range of one parameter.

mod curve;
mod cycle;
mod special;

use super::conservation::{Laws, directions};
use super::equilibria::{EFFORT, uniform_note};
use super::search::{Sampler, search, typical};
use super::setting::{require_finite, require_steady};
use crate::expr::brief;
use crate::solve::time::vector::largest;
use crate::{Average, Cell, Error, Result, Table};
use curve::{Continuation, End, Point, Variants, difference, distance, moved};
use cycle::Cycle;
use std::collections::{HashMap, VecDeque};

/// Where in the range equilibria are searched for. Bifurcations favour round values, so these are not.
const SEARCHED: [f64; 9] = [0.0, 0.1213, 0.2531, 0.3769, 0.5077, 0.6221, 0.7541, 0.8783, 1.0];
const BRANCHES: usize = 100;
/// The most values of the parameter at which a cycle is looked for.
const CYCLES: usize = 24;

type Branch = Vec<Point>;

pub fn bifurcate(variants: &Variants, name: &str, range: [f64; 2], average: Option<Average>) -> Result<Table> {
    if !(range[0].is_finite() && range[1].is_finite()) || range[0] == range[1] {
        return Err(Error::usage(format!("the range of {name} needs two different, finite ends")));
    }
    let range = [range[0].min(range[1]), range[0].max(range[1])];
    let graph = variants(range[0] + SEARCHED[4] * (range[1] - range[0]))?;
    require_finite(&graph, "bifurcate", true)?;
    require_steady(&graph, "bifurcate")?;
    if variants(range[1])?.space.places() != graph.space.places() {
        return Err(Error::usage(format!("{name} sets the number of places, and so cannot be varied smoothly")));
    }
    let mut continuation = Continuation::new(&graph, average, variants, range)?;
    let mut notes: Vec<String> = uniform_note(&continuation.flow, average).into_iter().collect();
    notes.iter_mut().for_each(|note| *note += " Stability is to uniform changes; `ecoc equilibria` tests waves too.");
    let seeds = seeds(&mut continuation, &mut notes)?;
    let branches = follow_all(&mut continuation, seeds, name, &mut notes);
    let cycles = cycles(&mut continuation, &branches)?;
    notes.extend(cycle_note(&continuation, &branches, &cycles, name));
    notes.push(format!(
        "Branches were followed from the equilibria found at {} values of {name}, and from each branch point. One that \
         meets none of these can be missed.",
        SEARCHED.len()
    ));
    let mut table = tabulate(&mut continuation, &branches, &cycles, name)?;
    table.notes = notes;
    Ok(table)
}

/// Finds the conservation laws, the equilibria to start from, and the sizes of the unknowns.
fn seeds(continuation: &mut Continuation, notes: &mut Vec<String>) -> Result<VecDeque<(Point, Vec<f64>)>> {
    let mut all = Vec::new();
    for share in [SEARCHED[1], SEARCHED[6]] {
        continuation.go_to(share)?;
        all.extend(directions(&mut continuation.flow));
    }
    continuation.laws = Laws::from_directions(continuation.flow.size(), all);
    let (mut found, mut has_continuum) = (Vec::new(), false);
    for share in SEARCHED {
        continuation.go_to(share)?;
        let equilibria = search(&mut continuation.flow, &continuation.laws, EFFORT / 4).found;
        has_continuum |= share.fract() != 0.0 && equilibria.iter().any(|own| !own.continuum.is_empty());
        found.push(
            equilibria.into_iter().filter(|own| own.continuum.is_empty()).map(|own| own.state).collect::<Vec<_>>(),
        );
    }
    if found.iter().all(Vec::is_empty) {
        let reason =
            if has_continuum { "the equilibria form a continuum at each value" } else { "no equilibrium was found" };
        return Err(Error::run(format!(
            "there is no branch to follow: {reason}. Try `ecoc equilibria` or `ecoc solve`."
        )));
    }
    notes
        .extend(has_continuum.then(|| "A continuum of equilibria is left out; `ecoc equilibria` describes it.".into()));
    let (places, flow) = (continuation.flow.places(), &continuation.flow);
    for (state, scales) in continuation.scales.chunks_mut(places).enumerate().filter(|_| flow.graph.sites.is_none()) {
        let greatest = |states: &Vec<Vec<f64>>| {
            states.iter().map(|own| largest(&own[state * places..][..places])).fold(0.0, f64::max)
        };
        let mut sizes: Vec<f64> = found.iter().map(greatest).filter(|&size| size > 0.0).collect();
        sizes.sort_by(f64::total_cmp);
        scales.fill(sizes.get(sizes.len() * 2 / 3).copied().unwrap_or(typical(flow)));
    }
    let mut seeds = VecDeque::new();
    for (share, state) in
        SEARCHED.into_iter().zip(&found).flat_map(|(share, states)| states.iter().map(move |state| (share, state)))
    {
        let position =
            state.iter().zip(&continuation.scales).map(|(value, scale)| value / scale).chain([share]).collect();
        // A seed that is itself a bifurcation has no one direction.
        let is_regular = |point: &Point| {
            point.spectrum.values.iter().all(|value| value.re.hypot(value.im) > 100.0 * point.spectrum.noise)
        };
        seeds.extend(
            continuation.point(position).filter(is_regular).map(|point| (point, continuation.along_parameter())),
        );
    }
    // If there are too many branches, the stable ones matter most.
    seeds.make_contiguous().sort_by_key(|seed| seed.0.spectrum.growing() > 0);
    Ok(seeds)
}

fn follow_all(
    continuation: &mut Continuation,
    mut seeds: VecDeque<(Point, Vec<f64>)>,
    name: &str,
    notes: &mut Vec<String>,
) -> Vec<Branch> {
    let (mut branches, mut special) = (Vec::<Branch>::new(), Vec::<Vec<f64>>::new());
    while let Some((seed, direction)) = seeds.pop_front() {
        let mut stretches = branches.iter().flat_map(|branch| branch.windows(2));
        if stretches.any(|ends| continuation.passes_through([&ends[0].position, &ends[1].position], &seed.position)) {
            continue;
        }
        if branches.len() == BRANCHES {
            notes.push(format!("There are more than {BRANCHES} branches, and the rest are left out."));
            break;
        }
        let Some(tangent) = continuation.tangent(&seed.position, &direction) else { continue };
        let (onward, end) = continuation.follow(&seed, tangent.clone());
        let (back, start) = match end {
            End::Closed => (Vec::new(), end),
            _ => continuation.follow(&seed, moved(&tangent, -2.0, &tangent)),
        };
        let mut branch: Branch = back.into_iter().rev().chain([seed]).chain(onward).collect();
        for (_, point) in
            [(start, &branch[0]), (end, &branch[branch.len() - 1])].into_iter().filter(|own| own.0 == End::Lost)
        {
            let (number, value) = (branches.len() + 1, brief(continuation.parameter(point.share())));
            notes.push(format!("Branch {number} could not be followed past {name} = {value}, where a rate may jump."));
        }
        if branch[0].share() > branch[branch.len() - 1].share() {
            branch.reverse();
        }
        for index in 0..branch.len() {
            if branch[index].kind.is_empty() {
                continue;
            }
            if special.iter().any(|known| distance(known, &branch[index].position) < 1e-4) {
                branch[index].kind = "";
                continue;
            }
            special.push(branch[index].position.clone());
            if branch[index].kind == "branch" {
                let along = difference(
                    &branch[(index + 1).min(branch.len() - 1)].position,
                    &branch[index.saturating_sub(1)].position,
                );
                seeds.extend(continuation.crossing(&branch[index], &along));
            }
        }
        branches.push(branch);
    }
    branches
}

/// Cycles by branch and row, at rows where no branch is stable.
fn cycles(continuation: &mut Continuation, branches: &[Branch]) -> Result<HashMap<(usize, usize), Cycle>> {
    let holds = |ends: &&[Point]| ends.iter().all(|end| end.spectrum.growing() == 0);
    let held: Vec<[f64; 2]> = branches
        .iter()
        .flat_map(|branch| branch.windows(2))
        .filter(holds)
        .map(|ends| [ends[0].share(), ends[1].share()])
        .collect();
    let is_bare = |share: f64| !held.iter().any(|[a, b]| (a.min(*b) - 1e-9..=a.max(*b) + 1e-9).contains(&share));
    let all = branches
        .iter()
        .enumerate()
        .flat_map(|(number, branch)| branch.iter().enumerate().map(move |(row, point)| ((number, row), point)));
    let mut rows: Vec<((usize, usize), &Point)> =
        all.filter(|row| row.1.spectrum.growing() > 0 && is_bare(row.1.share())).collect();
    // A cycle belongs with the equilibrium that it winds around.
    if rows.iter().any(|row| row.1.spectrum.leading().im > 0.0) {
        let winding: Vec<usize> =
            rows.iter().filter(|row| row.1.spectrum.leading().im > 0.0).map(|row| row.0.0).collect();
        rows.retain(|row| winding.contains(&row.0.0));
    }
    rows.sort_by(|a, b| a.1.share().total_cmp(&b.1.share()));
    let (mut cycles, mut last) = (HashMap::new(), None::<Vec<f64>>);
    let count = rows.len().min(CYCLES);
    for (key, point) in (0..count).rev().map(|index| rows[index * (rows.len() - 1) / (count - 1).max(1)]) {
        continuation.go_to(point.share())?;
        let (laws, state) = (&continuation.laws, continuation.state(&point.position));
        // The last cycle is the best guess, but it may not have this value's conserved totals.
        let towards = last
            .take()
            .unwrap_or_else(|| moved(&state, 0.1, &difference(&Sampler::new(&continuation.flow).inside(1.0), &state)));
        let mut change = vec![0.0; state.len()];
        for (&free, direction) in laws.free.iter().zip(&laws.basis) {
            change = moved(&change, towards[free] - state[free], direction);
        }
        let room = state
            .iter()
            .zip(&change)
            .filter(|own| *own.1 < 0.0)
            .map(|(value, change)| -0.99 * value / change)
            .fold(1.0, f64::min);
        let leading = point.spectrum.leading();
        let pace = std::f64::consts::TAU
            / if leading.im > 0.0 { leading.im.min(10.0 * leading.re.hypot(leading.im)) } else { leading.re };
        if let Some(cycle) = cycle::find(&mut continuation.flow, moved(&state, room, &change), pace) {
            last = Some(cycle.state.clone());
            cycles.insert(key, cycle);
        }
    }
    Ok(cycles)
}

fn cycle_note(
    continuation: &Continuation,
    branches: &[Branch],
    cycles: &HashMap<(usize, usize), Cycle>,
    name: &str,
) -> Option<String> {
    let span = |values: Vec<f64>| {
        Some([values.iter().copied().reduce(f64::min)?, values.into_iter().reduce(f64::max)?].map(brief))
    };
    let [from, to] =
        span(cycles.keys().map(|&(branch, row)| continuation.parameter(branches[branch][row].share())).collect())?;
    let periods = span(cycles.values().filter_map(|cycle| cycle.period).collect());
    let mut note = format!("Where nothing is stable, integration found oscillations from {name} = {from} to {to}");
    note += &periods.map_or(String::new(), |[least, most]| format!(", with periods from {least} to {most}"));
    note += "; the last columns give their ranges.";
    if cycles.values().any(|cycle| cycle.period.is_none()) {
        note += " Where the period is empty, the solution had not come to repeat itself.";
    }
    Some(note)
}

fn tabulate(
    continuation: &mut Continuation,
    branches: &[Branch],
    cycles: &HashMap<(usize, usize), Cycle>,
    name: &str,
) -> Result<Table> {
    let names = continuation.flow.names();
    let mut table =
        Table::new(["branch", name].into_iter().chain(names.iter().map(String::as_str)).chain(["stability", "point"]));
    if !cycles.is_empty() {
        table.columns.push("period".into());
        table.columns.extend(names.iter().flat_map(|name| [format!("{name}_min"), format!("{name}_max")]));
    }
    for (number, branch) in branches.iter().enumerate() {
        for (index, point) in branch.iter().enumerate() {
            continuation.go_to(point.share())?;
            let in_units = |value: f64| Cell::from(value.max(0.0) * continuation.flow.unit());
            let mut row: Vec<Cell> = vec![((number + 1) as f64).into(), continuation.parameter(point.share()).into()];
            row.extend(continuation.state(&point.position).into_iter().map(in_units));
            row.extend([point.spectrum.word().into(), point.kind.into()]);
            if let Some(cycle) = cycles.get(&(number, index)) {
                row.push(cycle.period.map_or("".into(), Cell::from));
                row.extend(cycle.ranges.iter().flat_map(|range| range.map(in_units)));
            }
            row.resize(table.columns.len(), "".into());
            table.rows.push(row);
        }
    }
    Ok(table)
}
