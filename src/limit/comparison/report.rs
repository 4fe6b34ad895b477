//! The comparison, to read.

use super::Comparison;
use super::rare::{absent, growth, residents};
use super::uniform::Uniform;
use crate::error::Result;
use crate::expr::print::{Document, Math, Span};
use crate::expr::{Expr, brief};
use crate::graph::StateId;
use crate::limit::Quantity;
use crate::limit::derive::movement;
use crate::limit::paper::{Notation, sentence};
use crate::space::Space;

/// Residents are followed to equilibrium in a model with up to so many states.
const STATES: usize = 12;
/// A density at which a state feels none of its own kind.
const RARE: f64 = 1e-13;
const SIDES: [&str; 2] = ["plain", "averaged"];

type Growth = [Option<Expr<Quantity>>; 2];

fn header(first: &str) -> Vec<Span> {
    sentence![first, SIDES[0], SIDES[1]]
}

impl Comparison<'_> {
    pub fn document(mut self) -> Result<Document> {
        let (graph, mut growths, mut supplied) = (self.graph, Vec::new(), Vec::new());
        for (state, name) in StateId::enumerate(&graph.states) {
            let [plain, averaged] =
                [0, 1].map(|side| growth(graph, &self.reactions[side][state], state, &mut self.system));
            growths.push([plain?, averaged?]);
            if !absent(graph, &self.reactions[1][state], state, &mut self.system)?.is_zero() {
                supplied.push(name.as_str());
            }
        }
        let (mut notation, mut document) = (Notation::new(graph, &self.system), Document::default());
        document.heading("Terms before and after Poisson averaging");
        let meaning =
            " A plain term has each count replaced by its mean; an averaged one is the mean over Poisson counts.";
        document.paragraph([notation.introduction(), sentence![meaning]].concat());
        let terms = self.terms.iter().map(|(transition, [plain, averaged])| {
            sentence![transition.title(), notation.show(plain), notation.show(averaged)]
        });
        document.table(std::iter::once(header("transition")).chain(terms).collect());
        self.diffusion(&mut notation, &mut document)?;

        document.heading("Growth rates when rare");
        document.paragraph([
            "Each is per capita, where the other states are present and have the same densities at every place.",
        ]);
        let rows = graph.states.iter().zip(&growths).map(|(name, growth)| {
            let [plain, averaged] = growth
                .each_ref()
                .map(|rate| rate.as_ref().map_or("unbounded".into(), |rate| Span::from(notation.show(rate))));
            sentence![name.as_str(), plain, averaged]
        });
        document.table(std::iter::once(header("state")).chain(rows).collect());
        if graph.states.len() <= STATES {
            self.invasions(&growths, &supplied, &notation, &mut document)?;
        }
        if !supplied.is_empty() {
            document.paragraph([format!(
                "New {} also come from elsewhere, so that rate alone does not decide persistence.",
                supplied.join(", ")
            )]);
        }
        notation.define(&mut document);
        self.system.notes.iter().for_each(|note| document.paragraph([note.as_str()]));
        Ok(document)
    }

    /// D = rate · E[step²]/2 along each axis.
    fn diffusion(&self, notation: &mut Notation, document: &mut Document) -> Result<()> {
        let (graph, Space::Lattice(domain)) = (self.graph, &self.graph.space) else { return Ok(()) };
        let mut rows = vec![sentence!["movement", "diffusion coefficient", "drift"]];
        for (transition, kernel, rate) in &self.walks {
            if !graph.kernels[*kernel].is_stationary() {
                rows.push(sentence![transition.title(), "differs from node to node", "likewise"]);
                continue;
            }
            let taps = graph.taps(*kernel)?;
            let mut along_axes = |of: &dyn Fn(f64) -> f64| {
                let moment = |axis: usize| {
                    let parts = taps.iter().map(|tap| tap.weight * of(tap.offset[axis] as f64));
                    let (sum, sizes) =
                        parts.fold((0.0, 0.0), |(sum, sizes), part: f64| (sum + part, sizes + part.abs()));
                    notation.show(&(rate.clone() * Expr::Number(if sum.abs() < 1e-12 * sizes { 0.0 } else { sum })))
                };
                let moments: Vec<Math> = (0..domain.dimensions).map(moment).collect();
                (
                    moments[0].clone(),
                    Math::EMPTY.of(moments.clone()),
                    moments.iter().all(|moment| *moment == moments[0]),
                )
            };
            let [spread, drift] = [along_axes(&|step| 0.5 * step * step), along_axes(&|step| step)];
            let one = domain.dimensions == 1 || (drift.2 && drift.0 == Math::Number(0.0));
            rows.push(sentence![
                transition.title(),
                if spread.2 { spread.0 } else { spread.1 },
                if one { drift.0 } else { drift.1 }
            ]);
        }
        let moves = |state: StateId| {
            graph.transitions.iter().any(|transition| movement(transition).is_some_and(|via| via.state == state))
        };
        let still: Vec<&str> =
            graph.state_ids().filter(|&state| !moves(state)).map(|state| graph.states[state].as_str()).collect();
        document.heading("Diffusion");
        document.table(rows);
        let caveat =
            if still.is_empty() { String::new() } else { format!(" There is no movement of {}.", still.join(", ")) };
        document.paragraph([format!("The averaged terms are exact in the limit of fast movement.{caveat}")]);
        Ok(())
    }

    /// Each growth rate as a number, among the other states at their own equilibrium.
    fn invasions(
        &self,
        growths: &[Growth],
        supplied: &[&str],
        notation: &Notation,
        document: &mut Document,
    ) -> Result<()> {
        let (states, mut uniform) = (&self.graph.states, Uniform::new(self.graph, &self.system)?);
        let mut rows = vec![header("state")];
        for (state, name) in StateId::enumerate(states) {
            let mut row = sentence![name.as_str()];
            for (reactions, growth) in self.reactions.iter().zip(&growths[state]) {
                let (Some(growth), Some(densities)) = (growth, residents(reactions, state, &mut uniform)) else {
                    row.push(if growth.is_some() { "the others do not settle" } else { "unbounded" }.into());
                    continue;
                };
                // The formula assumes that the others are there, and they may not be.
                let rate = if supplied.contains(&name.as_str()) {
                    uniform.value(growth, &densities)?
                } else {
                    let mut rare = densities.clone();
                    rare[state] = RARE;
                    uniform.value(&reactions[state], &rare)? / RARE
                };
                let rounded = |value: f64| Math::Number(brief(value).parse().unwrap_or(value));
                let others = StateId::all(states.len()).filter(|&other| other != state);
                let among: Vec<Math> =
                    others.map(|other| notation.unknown(other).equals(rounded(densities[other]))).collect();
                let verdict = match rate {
                    _ if supplied.contains(&name.as_str()) || rate.abs() < 1e-9 || rate.is_nan() => "",
                    0.0.. => ": invades",
                    _ => ": declines",
                };
                let value = if rate.is_nan() {
                    Math::word("undefined")
                } else {
                    rounded(if rate.abs() < 1e-9 { 0.0 } else { rate })
                };
                let at = Math::word(if among.is_empty() { "" } else { " at " });
                row.push(Math::Row(vec![value, at, Math::List(among), Math::word(verdict)]).into());
            }
            rows.push(row);
        }
        let among = if states.len() > 1 {
            "Among the other states, at the equilibrium that they reach by themselves from density 1:"
        } else {
            "As numbers:"
        };
        document.paragraph([among]);
        document.table(rows);
        document.paragraph(uniform.remark(self.reactions.iter().flatten()));
        Ok(())
    }
}
