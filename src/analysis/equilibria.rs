//! The table of equilibria.

use super::conservation::Laws;
use super::flow::{Flow, Phase};
use super::search::{EFFORT, Equilibrium, Search, search};
use super::setting::{require_finite, require_steady};
use super::stability::{Verdict, Waves, exceeds, is_belied, judge, judge_closely};
use crate::error::Result;
use crate::expr::brief;
use crate::graph::{Family, Prepared};
use crate::limit;
use crate::limit::Average;
use crate::results::{Cell, Table};
use crate::solve::layout::same_at_edges;

/// Stability is checked by integration for as many rows as hold this many unknowns in all, unless Poisson series make
/// that slow.
const CHECKED: usize = 120;
/// The most unknowns that a note lists.
pub const LISTED: usize = 12;

pub fn equilibria(graph: &Prepared, average: Option<Average>) -> Result<Table> {
    require_finite(graph, "equilibria", true)?;
    require_steady(graph, "equilibria")?;
    let mut flow = Flow::new(graph, limit::derive(graph, average)?)?;
    let laws = Laws::of(&mut flow);
    let search = search(&mut flow, &laws, EFFORT);
    let mut waves = graph.space.domain().map(|domain| Waves::new(&flow, domain)).transpose()?;
    let per_node = waves.is_some() && graph.family == Family::Counts;

    let mut table = Table::new(flow.names());
    table.columns.extend(["stability", "leading_re", "leading_im"].map(String::from));
    if waves.is_some() {
        table.columns.extend(["wavenumber", "growth_rate"].map(String::from));
    }
    if per_node {
        table.columns.extend(graph.states.iter().map(|state| format!("{state}_per_node")));
    }
    table.notes.extend(uniform_note(&flow, average));
    table.notes.extend(laws.notes(&flow));
    for (number, equilibrium) in (1..).zip(&search.found) {
        let phase = &equilibrium.phase;
        let verdict = judge_closely(&mut flow, &laws, phase, &search.sizes)?;
        let leading = verdict.spectrum.leading();
        let amounts = amounts(&mut flow, &laws, phase);
        let mut row: Vec<Cell> = amounts.iter().map(|amount| Cell::from(amount * flow.unit())).collect();
        row.extend([verdict.spectrum.word().into(), leading.re.into(), leading.im.into()]);
        if let Some(waves) = &mut waves {
            let wave = waves.fastest(&mut flow, &laws, phase)?.filter(|wave| exceeds(wave.growth, leading.re));
            row.extend(wave.as_ref().map_or([0.0, leading.re], |wave| [wave.number, wave.growth]).map(Cell::from));
            if let Some(wave) = wave.filter(|wave| wave.growth > 0.0 && leading.re <= 0.0) {
                row[amounts.len()] = "unstable".into();
                let length = brief(wave.length());
                table.notes.push(format!(
                    "Row {number} resists uniform changes, but a pattern of wavelength {length} grows on it."
                ));
            }
        }
        if per_node {
            row.extend(amounts.iter().map(|amount| Cell::from(amount * flow.system.scale)));
        }
        table.rows.push(row);
        table.notes.extend(row_notes(&mut flow, number, phase, &verdict));
        if !equilibrium.continuum.is_empty() {
            table.notes.push(continuum_note(&mut flow, &laws, number, equilibrium, &search.sizes)?);
        } else if number * flow.size() <= CHECKED
            && verdict.kink().is_none()
            && !flow.has_series()
            && is_belied(&mut flow, &laws, phase, &search.sizes, &verdict.spectrum)
        {
            table.notes.push(format!(
                "warning: row {number} is {} by its Jacobian, but a solution that starts near it does not behave so. \
                 Try `ecoc solve` from there.",
                verdict.spectrum.word()
            ));
        }
    }
    if let Some(transition) = flow.rounding_transition().filter(|_| !search.comes_to_rest) {
        table.notes.push(format!(
            "warning: the rate of {} rounds the state, and may hold the solution on one of its steps. Such a state is \
             not listed: write the steps with `if`, or try `ecoc solve`.",
            flow.cite(transition)
        ));
    }
    if let Some(&column) = search.dropped.iter().find_map(|phase| phase.sliding.first())
        && !search.comes_to_rest
    {
        table.notes.push(format!(
            "warning: the solution may circle ever more tightly about a state on the threshold in the rate of {}. \
             Such a state is not listed: try `ecoc solve` with a long --until.",
            flow.cite_switch(column)
        ));
    }
    table.notes.push(search_note(&search));
    if flow.has_series() {
        let ceiling = brief(flow.ceiling());
        table.notes.push(match search.passes_ceiling {
            false => format!("It did not go beyond mean counts of {ceiling} in a place."),
            true => format!(
                "warning: the model's solution grows past mean counts of {ceiling} in a place, and the search stops \
                 there. At such counts `--average none` is close."
            ),
        });
    }
    Ok(table)
}

/// The unknowns, with those that are still piling up as infinite.
fn amounts(flow: &mut Flow, laws: &Laws, phase: &Phase) -> Vec<f64> {
    let mut amounts = phase.values[..flow.size()].to_vec();
    let linear = flow.linearise(0.0, &phase.values);
    let gains = linear.changes(&flow.stoichiometry.singly(&laws.counters), &[]);
    for (&counter, gain) in laws.counters.iter().zip(gains) {
        if gain.imbalance() > 1e-9 {
            amounts[counter] = f64::INFINITY;
        }
    }
    amounts
}

fn row_notes(flow: &mut Flow, number: usize, phase: &Phase, verdict: &Verdict) -> Vec<String> {
    let mut notes = Vec::new();
    if let Some(&column) = phase.sliding.first() {
        notes.push(match flow.unknown_at_zero(column) {
            Some(unknown) => {
                let name = flow.names().swap_remove(unknown);
                format!(
                    "In row {number}, {name} is held at 0 by {}, which takes all there is.",
                    flow.cite_switch(column)
                )
            }
            None => format!("Row {number} is held on a threshold in the rate of {}.", flow.cite_switch(column)),
        });
    }
    if let Some(transition) = verdict.kink() {
        notes.push(format!(
            "The rate of {} is not smooth at row {number}, so its stability was found by following small departures.",
            flow.cite(transition)
        ));
    }
    let linear = flow.linearise(0.0, &phase.values);
    if let Some(fault) = flow.negative_rate(&linear) {
        notes.push(format!("warning: at row {number}, {fault}, so the finite system cannot be there."));
    }
    notes
}

pub fn search_note(search: &Search) -> String {
    let method = format!("by Newton's method from {} states inside and on the boundary", search.starts);
    match search.found.len() {
        0 => format!("The search, {method}, found no equilibrium, so the solution may grow without bound."),
        _ if search.unfinished => format!(
            "warning: the search, {method}, was still finding new equilibria when it stopped, so some are very likely \
             missing. Try fewer patches."
        ),
        _ => format!("The search, {method}, can miss an equilibrium."),
    }
}

/// What a reader has to know of the analysis of a spatial model.
pub fn uniform_note(flow: &Flow, average: Option<Average>) -> Option<String> {
    let mut note = String::from("These are the uniform states of a spatial model");
    flow.graph.space.domain()?;
    if !same_at_edges(&flow.graph) {
        note += ", as they would be far from its edges";
    }
    if flow.graph.family == Family::Counts {
        note += if average == Some(Average::None) { "" } else { ", with each term averaged over Poisson counts" };
        note += &format!(". Counts are totals over its {} nodes", flow.setting.weights[0]);
    }
    let mut sent = flow.graph.transitions.iter().filter_map(|own| own.via()).map(|via| &flow.graph.kernels[via.kernel]);
    if let Some(kernel) = sent.find(|kernel| !kernel.is_even() && !same_at_edges(&flow.graph)) {
        note += &format!(
            ". If kernel {} is lopsided, it carries everyone to an edge, and no state stays uniform: try `ecoc solve`",
            kernel.name
        );
    }
    Some(note + ".")
}

fn continuum_note(
    flow: &mut Flow,
    laws: &Laws,
    row: usize,
    equilibrium: &Equilibrium,
    sizes: &[f64],
) -> Result<String> {
    let points: Vec<&Phase> = equilibrium.continuum.iter().chain([&equilibrium.phase]).collect();
    let mut judged = 0;
    let mut unstable = 0;
    for point in points.iter().step_by(points.len().div_ceil(40)) {
        judged += 1;
        unstable += usize::from(judge(flow, laws, point, sizes)?.spectrum.growing() > 0);
    }
    let names = flow.names();
    let range = |&unknown: &usize| {
        let values = || points.iter().map(|point| point.values[unknown] * flow.unit());
        let [low, high] = [values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max)].map(brief);
        let name = &names[unknown];
        if low == high { format!("{name} = {low}") } else { format!("{name} from {low} to {high}") }
    };
    let ranges: Vec<String> = laws.kept.iter().take(LISTED).map(range).collect();
    let which = if equilibrium.is_reached { "the one that the model's solution ends at, of" } else { "one of" };
    let stability = match unstable {
        0 => "None of them is unstable",
        _ if unstable == judged => "All of them are unstable",
        _ => "Some of them are unstable and some not",
    };
    Ok(format!("Row {row} is {which} a continuum of equilibria, found with {}. {stability}.", ranges.join(", ")))
}
