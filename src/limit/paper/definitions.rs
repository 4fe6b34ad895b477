//! What follows the equations: the functions, kernels, conventions and values that they use.
//!
//! Writing one definition may mention more things, so definitions are written until none is left.

use super::notation::EquationNotation;
use super::phrases::{poisson_law, remark_on_images, sentence};
use crate::expr::print::{Document, Fence, Inline, Math, Notate};
use crate::expr::{Expr, Function};
use crate::graph::{Formula, KernelForm, KernelId, Sites};
use crate::limit::kernel::{cut_off, shape, width_or_one, with_unit_mass};
use crate::limit::quantity::{Quantity, given};
use crate::space::{Boundary, Profile, Space};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A list or matrix is shown up to this many patches.
const MOST_SHOWN: usize = 10;
const ELLIPSIS: Math = Math::Symbol('…');

impl EquationNotation<'_> {
    /// Adds the definitions of all that has been written.
    pub fn define(mut self, document: &mut Document) {
        let mut functions = Vec::new();
        let mut count_laws = Vec::new();
        let mut kernels = Vec::new();
        let mut defined_kernels = BTreeSet::new();
        let mut site_law = None;
        loop {
            if let Some(next) = self.mentioned.functions.get(functions.len()) {
                let function = next.function.clone();
                functions.push(self.function_definition(&function));
            } else if let Some(next) = self.mentioned.counts.get(count_laws.len()).cloned() {
                count_laws.push(poisson_law(self.at_here(next.symbol), self.show(&next.count.mean)));
            } else if let Some(&kernel) = self.mentioned.kernels.difference(&defined_kernels).next() {
                defined_kernels.insert(kernel);
                kernels.extend(self.kernel_definition(kernel));
            } else if self.mentioned.site_law && site_law.is_none() {
                site_law = Some(self.site_law_definition());
            } else {
                break;
            }
        }

        let equations = [functions, kernels].concat();
        if !equations.is_empty() {
            document.paragraph(["where"]);
            document.equations(equations);
        }

        let mut remarks = self.conventions();
        remarks.extend(site_law.unwrap_or_default());
        if !count_laws.is_empty() {
            remarks.extend(sentence![Math::Symbol('𝔼'), " is the mean over independent counts "]);
            remarks.extend(with_commas(count_laws));
        }
        document.paragraph(remarks);

        let values = self.parameter_values();
        if !values.is_empty() {
            document.paragraph([sentence!["Parameters: "], with_commas(values)].concat());
        }
    }

    /// A formula as the model has it, untidied.
    fn formula(&mut self, formula: &Formula) -> Math {
        let expr = given(formula);
        self.note_conventions(&expr);
        expr.math_with(self, &[])
    }

    fn function_definition(&mut self, function: &Arc<Function<Quantity>>) -> (Math, Math) {
        let arguments: Vec<Math> = function.arguments.iter().map(Math::name).collect();
        self.note_conventions(&function.body);
        let left = self.function(function, arguments.clone());
        (left, function.body.math_with(self, &arguments))
    }

    /// One equation, or for a matrix one for each row.
    fn kernel_definition(&mut self, kernel: KernelId) -> Vec<(Math, Math)> {
        let graph = self.graph;
        let dimensions = graph.space.dimensions();
        let formula = match &graph.kernels[kernel].form {
            KernelForm::BuiltIn { profile, peak, width } if matches!(graph.space, Space::Lattice(_)) => {
                let shape = shape(*profile, &width_or_one(width), dimensions);
                match profile {
                    // These give equal shares to a whole number of nodes.
                    Profile::Nearest | Profile::Disc(_) => shape / Expr::Number((1.0 / peak).round()),
                    Profile::Gaussian(_) | Profile::Exponential(_) | Profile::Diamond(_) | Profile::Square(_) => {
                        Expr::Number(*peak) * shape
                    }
                }
            }
            KernelForm::BuiltIn { profile, width, .. } => with_unit_mass(*profile, &width_or_one(width), dimensions),
            KernelForm::Formula { formula, within } => cut_off(formula, within),
            KernelForm::Matrix { values, entries } => return self.matrix_definition(kernel, values, entries),
        };
        vec![(self.kernel(kernel, self.here(), self.there()), self.formula(&formula))]
    }

    /// The entries are shown as the model wrote them, or else as their values.
    fn matrix_definition(&mut self, kernel: KernelId, values: &[f64], entries: &[Formula]) -> Vec<(Math, Math)> {
        let patches = self.graph.space.places();
        let shown = patches.min(MOST_SHOWN);
        let mut rows = Vec::new();
        for row in 0..shown {
            let entry = |column: usize| {
                let at = row * patches + column;
                entries.get(at).map_or(Math::Number(values[at]), |entry| self.formula(entry))
            };
            let right = tuple((0..shown).map(entry).collect(), patches);
            rows.push((self.kernel(kernel, Math::Number(row as f64 + 1.0), Math::Symbol('·')), right));
        }
        if patches > shown {
            rows.push((ELLIPSIS, ELLIPSIS));
        }
        rows
    }

    fn site_law_definition(&mut self) -> Vec<Inline> {
        let law = self.site_law.clone();
        match &self.graph.sites {
            Some(Sites::Drawn { density: Some(density), .. }) => {
                let density = self.formula(density);
                sentence![law, " is the law of the sites, whose density is proportional to ", density, ". "]
            }
            Some(Sites::Drawn { density: None, .. }) => sentence![law, " is the law of the sites, which is uniform. "],
            Some(Sites::InPlaces(_) | Sites::OnNodes | Sites::Listed(_)) | None => {
                sentence![self.at_here(law), " is the share of all sites that are at ", self.here(), ". "]
            }
        }
    }

    /// What a reader could not tell from the formulas alone.
    fn conventions(&self) -> Vec<Inline> {
        let mentioned = &self.mentioned;
        let mut words = Vec::new();
        if mentioned.laplacian {
            let meaning =
                " is the lattice's Laplacian: the sum over the nearest nodes of the value there less the value here. ";
            words.extend(sentence![Math::Symbol('Δ'), meaning]);
        }
        if let Some(remark) = self.remark_on_edges() {
            words.push(remark.into());
        }
        if mentioned.ratio {
            words.push("A quotient from `ratio` is 0 where its denominator is 0.  ".into());
        }
        if mentioned.guarded_product {
            words.push("A term is 0 where there is nobody for its rate to apply to. ".into());
        }
        for &map in &mentioned.maps {
            words.extend(sentence![self.letters.name(&self.graph.maps[map].name), " is read from a raster. "]);
        }
        for curve in &mentioned.curves {
            words.extend(sentence![Math::name(curve), " is interpolated in a table. "]);
        }
        words
    }

    fn remark_on_edges(&self) -> Option<&'static str> {
        let boundary = self.graph.space.domain()?.boundary;
        let disperses =
            self.mentioned.laplacian || self.graph.transitions.iter().any(|transition| transition.via().is_some());
        match boundary {
            Boundary::Periodic | Boundary::Reflecting if self.mentioned.kernels.is_empty() => None,
            Boundary::Periodic | Boundary::Reflecting => remark_on_images(boundary),
            Boundary::Open => disperses.then_some("What is sent beyond the edge is lost. "),
            Boundary::Wall => disperses.then_some("What is sent beyond the edge stays where it was. "),
        }
    }

    /// `name = value` for each parameter, with its formula between the two if it is defined by others.
    fn parameter_values(&mut self) -> Vec<Math> {
        let mut values = Vec::new();
        // A formula mentions only earlier parameters, so going backwards misses none.
        while let Some(id) = self.mentioned.parameters.pop_last() {
            let parameter = &self.graph.parameters[id];
            let numbers: Vec<Math> = parameter.values.iter().take(MOST_SHOWN).copied().map(Math::Number).collect();
            let value = if parameter.by_patch { tuple(numbers, parameter.values.len()) } else { numbers[0].clone() };
            let mut name = self.letters.name(&parameter.name);
            if let [formula] = &parameter.definition[..]
                && !parameter.by_patch
                && formula.reads(|_| true)
            {
                name = Math::Row(vec![name.equals(self.formula(&formula.opened(&|_| true)))]);
            }
            values.push(name.equals(value));
        }
        values.reverse();
        values
    }
}

/// The first entries of a list of this length, in brackets.
fn tuple(mut entries: Vec<Math>, length: usize) -> Math {
    if length > MOST_SHOWN {
        entries.push(ELLIPSIS);
    }
    Math::List(entries).fenced(Fence::Round)
}

/// The items as the end of a sentence.
fn with_commas(items: Vec<Math>) -> Vec<Inline> {
    let count = items.len();
    let mut words = Vec::new();
    for (index, item) in items.into_iter().enumerate() {
        words.extend(sentence![item, if index + 1 < count { ", " } else { ". " }]);
    }
    words
}
