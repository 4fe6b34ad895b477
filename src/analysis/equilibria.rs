//! The table of equilibria.

use super::conservation::Laws;
use super::flow::Flow;
use super::search::{Equilibrium, Search, ceiling, search};
use super::setting::{require_finite, require_steady};
use super::waves::Waves;
use crate::expr::brief;
use crate::graph::{Family, Prepared};
use crate::solve::layout::same_at_edges;
use crate::{Average, Cell, Result, Table, limit};

/// The starts that a full search makes at least.
pub const EFFORT: usize = 400;

pub fn equilibria(graph: &Prepared, average: Option<Average>) -> Result<Table> {
    require_finite(graph, "equilibria", true)?;
    require_steady(graph, "equilibria")?;
    let mut flow = Flow::new(graph, limit::derive(graph, average)?)?;
    let laws = Laws::of(&mut flow);
    let search = search(&mut flow, &laws, EFFORT);
    let mut waves = graph.space.domain().map(|domain| Waves::new(&flow, domain)).transpose()?;
    let per_node = waves.is_some() && graph.family == Family::Counts;
    let mut table =
        Table::new(flow.names().into_iter().chain(["stability", "leading_re", "leading_im"].map(String::from)));
    table.columns.extend(["wavenumber", "growth_rate"].into_iter().filter(|_| waves.is_some()).map(String::from));
    table.columns.extend(graph.states.iter().filter(|_| per_node).map(|state| format!("{state}_per_node")));
    table.notes.extend(uniform_note(&flow, average));
    table.notes.extend(laws.note(&flow));
    for (index, equilibrium) in search.found.iter().enumerate() {
        let spectrum = laws.reduce(&flow.linearise(0.0, &equilibrium.state).1).spectrum()?;
        let (leading, mut stability, mut extra) = (spectrum.leading(), spectrum.word(), Vec::new());
        if let Some(waves) = &mut waves {
            let (wavenumber, wave) = waves.fastest(&flow)?;
            let leads = wave.leading().re > leading.re + wave.noise;
            extra = if leads { vec![wavenumber, wave.leading().re] } else { vec![0.0, leading.re] };
            if wave.growing() > 0 && spectrum.growing() == 0 {
                stability = "unstable";
                let (row, length) = (index + 1, brief(std::f64::consts::TAU / wavenumber));
                table.notes.push(format!(
                    "Row {row} resists uniform changes, but a pattern of wavelength {length} grows on it."
                ));
            }
        }
        extra.extend(equilibrium.state.iter().filter(|_| per_node).map(|value| value * flow.system.scale));
        let states = equilibrium.state.iter().map(|value| Cell::from(value * flow.unit()));
        let verdict = [stability.into(), leading.re.into(), leading.im.into()];
        table.rows.push(states.chain(verdict).chain(extra.into_iter().map(Cell::from)).collect());
        if let Some(fault) = flow.negative_rate(&equilibrium.state) {
            table.notes.push(format!("warning: at row {}, {fault}, so the finite system cannot be there.", index + 1));
        }
        if !equilibrium.continuum.is_empty() {
            table.notes.push(continuum_note(&mut flow, &laws, index + 1, equilibrium)?);
        }
    }
    table.notes.push(search_note(&search));
    if !flow.system.expectations.is_empty() {
        table.notes.push(format!("It did not go beyond mean counts of {} in a place.", brief(ceiling(&flow))));
    }
    Ok(table)
}

pub fn search_note(search: &Search) -> String {
    let outcome = match search.found.len() {
        0 => "found no equilibrium, so the solution may grow without bound, or come to rest where a rate jumps",
        _ if search.unfinished => "was still finding new equilibria when it stopped, so some are very likely missing",
        _ => "can miss an equilibrium",
    };
    format!("The search, by Newton's method from {} states inside and on the boundary, {outcome}.", search.starts)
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
    let mut sent = flow.graph.transitions.iter().filter_map(|own| own.via()).map(|via| &flow.graph.kernels[via.0]);
    if let Some(kernel) = sent.find(|kernel| !kernel.is_even() && !same_at_edges(&flow.graph)) {
        note += &format!(
            ". If kernel {} is lopsided, it carries everyone to an edge, and no state stays uniform: try `ecoc solve`",
            kernel.name
        );
    }
    Some(note + ".")
}

fn continuum_note(flow: &mut Flow, laws: &Laws, row: usize, equilibrium: &Equilibrium) -> Result<String> {
    let (points, unit, mut unstable) = (&equilibrium.continuum, flow.unit(), 0);
    for point in points {
        unstable += usize::from(laws.reduce(&flow.linearise(0.0, point).1).spectrum()?.growing() > 0);
    }
    let range = |(unknown, name): (usize, &String)| {
        let values = || points.iter().map(|point| point[unknown] * unit);
        let [low, high] = [values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max)].map(brief);
        if low == high { format!("{name} = {low}") } else { format!("{name} from {low} to {high}") }
    };
    let ranges: Vec<String> = flow.names().iter().enumerate().take(12).map(range).collect();
    let stability = match unstable {
        0 => "None of them is unstable",
        _ if unstable == points.len() => "All of them are unstable",
        _ => "Some of them are unstable and some not",
    };
    Ok(format!("Row {row} is one of a continuum of equilibria, found with {}. {stability}.", ranges.join(", ")))
}
