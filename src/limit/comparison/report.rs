//! The comparison as a document: the terms, the diffusion coefficients, and which states can invade.

use super::rare::{growth_when_rare, resident_equilibrium, where_absent};
use super::terms::{AveragingComparison, PlainAndAveraged, RandomWalk};
use super::tuning::{CANCELLED_MOMENT, MOST_STATES, NEUTRAL_RATE, RARE};
use super::uniform::UniformValues;
use crate::error::Result;
use crate::expr::print::{Document, Inline, Math};
use crate::expr::{Expr, brief};
use crate::graph::{StateId, StencilEntry};
use crate::limit::movement::moves;
use crate::limit::paper::EquationNotation;
use crate::limit::paper::phrases::sentence;
use crate::limit::quantity::Quantity;
use crate::space::Space;

/// How a state fares when it is rare.
struct RareState<'g> {
    state: StateId,
    name: &'g str,
    /// Per capita. None where it is unbounded.
    growth: PlainAndAveraged<Option<Expr<Quantity>>>,
    /// Whether new ones come even where there are none.
    is_supplied: bool,
}

fn header(first: &str) -> Vec<Inline> {
    sentence![first, "plain", "averaged"]
}

impl<'g> AveragingComparison<'g> {
    pub fn document(mut self) -> Result<Document> {
        let graph = self.graph;
        let rare_states = graph.state_ids().map(|state| self.rare_state(state)).collect::<Result<Vec<_>>>()?;
        let mut notation = EquationNotation::new(graph, &self.system);
        let mut document = Document::default();
        self.write_terms(&mut notation, &mut document);
        if let Space::Lattice(_) = graph.space {
            self.write_diffusion(&mut notation, &mut document)?;
        }
        self.write_growth_rates(&rare_states, &mut notation, &mut document)?;
        notation.define(&mut document);
        for note in &self.system.notes {
            document.paragraph([note.as_str()]);
        }
        Ok(document)
    }

    fn rare_state(&mut self, state: StateId) -> Result<RareState<'g>> {
        let graph = self.graph;
        let reaction = &self.reactions[state];
        let growth = PlainAndAveraged {
            plain: growth_when_rare(graph, &reaction.plain, state, &mut self.system)?,
            averaged: growth_when_rare(graph, &reaction.averaged, state, &mut self.system)?,
        };
        let is_supplied = !where_absent(graph, &reaction.averaged, state, &mut self.system)?.is_zero();
        Ok(RareState { state, name: &graph.states[state], growth, is_supplied })
    }

    fn write_terms(&self, notation: &mut EquationNotation, document: &mut Document) {
        document.heading("Terms before and after Poisson averaging");
        let meaning =
            " A plain term has each count replaced by its mean; an averaged one is the mean over Poisson counts.";
        document.paragraph([notation.introduction(), sentence![meaning]].concat());
        let mut rows = vec![header("transition")];
        for term in &self.terms {
            let PlainAndAveraged { plain, averaged } = &term.firings;
            rows.push(sentence![term.transition.title(), notation.show(plain), notation.show(averaged)]);
        }
        document.table(rows);
    }

    fn write_diffusion(&self, notation: &mut EquationNotation, document: &mut Document) -> Result<()> {
        let graph = self.graph;
        let mut rows = vec![sentence!["movement", "diffusion coefficient", "drift"]];
        for walk in &self.walks {
            rows.push(self.diffusion_row(walk, notation)?);
        }
        document.heading("Diffusion");
        document.table(rows);

        let mut remark = "The averaged terms are exact in the limit of fast movement.".to_owned();
        let still: Vec<&str> =
            graph.state_ids().filter(|&state| !moves(graph, state)).map(|state| graph.states[state].as_str()).collect();
        if !still.is_empty() {
            remark += &format!(" There is no movement of {}.", still.join(", "));
        }
        document.paragraph([remark]);
        Ok(())
    }

    /// Along each axis, the diffusion coefficient is rate · E[step²]/2, and the drift is rate · E[step].
    fn diffusion_row(&self, walk: &RandomWalk, notation: &mut EquationNotation) -> Result<Vec<Inline>> {
        let title = walk.transition.title();
        if !self.graph.kernels[walk.kernel].is_stationary() {
            return Ok(sentence![title, "differs from node to node", "likewise"]);
        }
        let stencil = self.graph.stencil(walk.kernel)?;
        let dimensions = self.graph.space.dimensions();
        let mut along_axes = |of_step: fn(f64) -> f64| -> Vec<Math> {
            let times_rate = |axis| walk.rate.clone() * Expr::Number(moment(&stencil, axis, of_step));
            (0..dimensions).map(|axis| notation.show(&times_rate(axis))).collect()
        };
        let diffusion = along_axes(|step| 0.5 * step * step);
        let drift = along_axes(|step| step);

        let is_isotropic = diffusion.iter().all(|along_axis| *along_axis == diffusion[0]);
        let diffusion = if is_isotropic { diffusion[0].clone() } else { Math::EMPTY.of(diffusion) };
        let is_one_number = dimensions == 1 || drift.iter().all(|along_axis| *along_axis == Math::Number(0.0));
        let drift = if is_one_number { drift[0].clone() } else { Math::EMPTY.of(drift) };
        Ok(sentence![title, diffusion, drift])
    }

    fn write_growth_rates(
        &self,
        rare_states: &[RareState],
        notation: &mut EquationNotation,
        document: &mut Document,
    ) -> Result<()> {
        document.heading("Growth rates when rare");
        document.paragraph([
            "Each is per capita, where the other states are present and have the same densities at every place.",
        ]);
        let mut rows = vec![header("state")];
        for rare in rare_states {
            let mut row = sentence![rare.name];
            for growth in rare.growth.both() {
                row.push(growth.as_ref().map_or("unbounded".into(), |rate| notation.show(rate).into()));
            }
            rows.push(row);
        }
        document.table(rows);

        if rare_states.len() <= MOST_STATES {
            self.write_invasions(rare_states, notation, document)?;
        }
        let supplied: Vec<&str> = rare_states.iter().filter(|rare| rare.is_supplied).map(|rare| rare.name).collect();
        if !supplied.is_empty() {
            document.paragraph([format!(
                "New {} also come from elsewhere, so that rate alone does not decide persistence.",
                supplied.join(", ")
            )]);
        }
        Ok(())
    }

    /// Each growth rate as a number, among the other states at their own equilibrium.
    fn write_invasions(
        &self,
        rare_states: &[RareState],
        notation: &EquationNotation,
        document: &mut Document,
    ) -> Result<()> {
        let mut uniform = UniformValues::new(self.graph, &self.system)?;
        let plain: Vec<_> = self.reactions.iter().map(|reaction| &reaction.plain).collect();
        let averaged: Vec<_> = self.reactions.iter().map(|reaction| &reaction.averaged).collect();
        let mut rows = vec![header("state")];
        for rare in rare_states {
            rows.push(vec![
                rare.name.into(),
                invasion(rare, &rare.growth.plain, &plain, &mut uniform, notation)?,
                invasion(rare, &rare.growth.averaged, &averaged, &mut uniform, notation)?,
            ]);
        }

        let opening = if rare_states.len() > 1 {
            "Among the other states, at the equilibrium that they reach by themselves from density 1:"
        } else {
            "As numbers:"
        };
        document.paragraph([opening]);
        document.table(rows);
        document.paragraph(uniform.remark(plain.into_iter().chain(averaged)));
        Ok(())
    }
}

/// The sum over a kernel's steps along an axis of weight · f(step).
fn moment(stencil: &[StencilEntry], axis: usize, of_step: fn(f64) -> f64) -> f64 {
    let mut sum = 0.0;
    let mut sizes = 0.0;
    for entry in stencil {
        let part = entry.weight * of_step(entry.offset[axis] as f64);
        sum += part;
        sizes += part.abs();
    }
    if sum.abs() < CANCELLED_MOMENT * sizes { 0.0 } else { sum }
}

/// One cell of the table of invasions, such as "0.25 at v = 2: invades".
fn invasion(
    rare: &RareState,
    growth: &Option<Expr<Quantity>>,
    reactions: &[&Expr<Quantity>],
    uniform: &mut UniformValues,
    notation: &EquationNotation,
) -> Result<Inline> {
    let Some(growth) = growth else { return Ok("unbounded".into()) };
    let Some(residents) = resident_equilibrium(reactions, rare.state, uniform) else {
        return Ok("the others do not settle".into());
    };
    let rate = if rare.is_supplied {
        uniform.value(growth, &residents)?
    } else {
        // The formula assumes that the others are there, and they may not be.
        let mut invaded = residents.clone();
        invaded[rare.state] = RARE;
        uniform.value(reactions[rare.state], &invaded)? / RARE
    };

    let is_neutral = rate.abs() < NEUTRAL_RATE;
    let value = if rate.is_nan() { Math::word("undefined") } else { rounded(if is_neutral { 0.0 } else { rate }) };
    let verdict = if rare.is_supplied || is_neutral || rate.is_nan() {
        ""
    } else if rate > 0.0 {
        ": invades"
    } else {
        ": declines"
    };
    let others = StateId::all(residents.len()).filter(|&other| other != rare.state);
    let among: Vec<Math> = others.map(|other| notation.unknown(other).equals(rounded(residents[other]))).collect();
    let at = Math::word(if among.is_empty() { "" } else { " at " });
    Ok(Math::Row(vec![value, at, Math::List(among), Math::word(verdict)]).into())
}

/// A number with as many digits as a message would show.
fn rounded(value: f64) -> Math {
    Math::Number(brief(value).parse().unwrap_or(value))
}
