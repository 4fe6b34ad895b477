//! What follows the equations: the functions, kernels, conventions and values that they use.

use super::{Notation, sentence};
use crate::expr::print::{Document, Fence, Math, Notate, Span};
use crate::expr::{Expr, Op};
use crate::graph::KernelId;
use crate::graph::{Formula, KernelForm, Sites};
use crate::limit::derive::given;
use crate::limit::kernel::{mass, shape};
use crate::space::{Boundary, Profile, Space};

/// A list or matrix is shown up to this many patches.
const LISTED: usize = 10;

fn tuple(mut entries: Vec<Math>, length: usize) -> Math {
    entries.extend((length > LISTED).then_some(Math::Symbol('…')));
    Math::List(entries).fenced(Fence::Round)
}

impl Notation<'_> {
    /// Adds the definitions of all that has been written.
    pub fn define(mut self, document: &mut Document) {
        let (mut functions, mut kernels, mut laws) = (Vec::new(), Vec::new(), Vec::new());
        let (mut defined, mut law) = (std::collections::BTreeSet::new(), None);
        // Each definition may call for more.
        loop {
            if let Some((function, _)) = self.met.functions.get(functions.len()).cloned() {
                let arguments: Vec<Math> = function.arguments.iter().map(Math::name).collect();
                self.note(&function.body);
                functions.push((
                    self.function(&function, arguments.clone()),
                    function.body.math_with(&mut self, &arguments),
                ));
            } else if let Some((name, mean, _)) = self.met.counts.get(laws.len()).cloned() {
                laws.push(self.located(name).related('∼', Math::word("Poisson").of(vec![self.show(&mean)])));
            } else if let Some(&kernel) = self.met.kernels.difference(&defined).next() {
                defined.insert(kernel);
                kernels.extend(self.kernel_definition(kernel));
            } else if self.met.law && law.is_none() {
                law = Some(self.law_definition());
            } else {
                break;
            }
        }
        functions.append(&mut kernels);
        if !functions.is_empty() {
            document.paragraph(["where"]);
            document.equations(functions);
        }
        let mut remarks = self.conventions();
        remarks.extend(law.unwrap_or_default());
        if !laws.is_empty() {
            remarks.extend(sentence![Math::Symbol('𝔼'), " is the mean over independent counts "]);
            remarks.extend(listed(laws));
        }
        document.paragraph(remarks);
        let values = self.values();
        if !values.is_empty() {
            document.paragraph(std::iter::once("Parameters: ".into()).chain(listed(values)));
        }
    }

    fn formula(&mut self, formula: &Formula) -> Math {
        let expr = given(formula);
        self.note(&expr);
        expr.math_with(self, &[])
    }

    fn kernel_definition(&mut self, index: KernelId) -> Vec<(Math, Math)> {
        let (graph, name) = (self.graph, self.kernel(index, [self.place(0), self.place(1)]));
        let (places, dimensions) = (graph.space.places(), graph.space.dimensions());
        let formula = match &graph.kernels[index].form {
            KernelForm::BuiltIn { profile, peak, width } => {
                let width = width.clone().unwrap_or(1.0.into());
                let shape = shape(*profile, &width, dimensions);
                match (profile, &graph.space) {
                    (Profile::Nearest | Profile::Disc(_), Space::Lattice(_)) => {
                        shape / Expr::Number((1.0 / peak).round())
                    }
                    (_, Space::Lattice(_)) => Expr::Number(*peak) * shape,
                    _ => shape / mass(*profile, &width, dimensions),
                }
            }
            KernelForm::Formula { formula, within: None } => formula.clone(),
            KernelForm::Formula { formula, within: Some(reach) } => {
                formula.clone() * Expr::call(Op::LessEq, [Expr::Var(crate::graph::Symbol::Dist), reach.clone()])
            }
            KernelForm::Matrix { values, entries } => {
                let row = |row: usize| {
                    let entry =
                        |at: usize| entries.get(at).map_or(Math::Number(values[at]), |entry| self.formula(entry));
                    let entries = tuple((row * places..).take(places.min(LISTED)).map(entry).collect(), places);
                    (self.kernel(index, [Math::Number(row as f64 + 1.0), Math::Symbol('·')]), entries)
                };
                let mut rows: Vec<_> = (0..places.min(LISTED)).map(row).collect();
                rows.extend((places > LISTED).then_some((Math::Symbol('…'), Math::Symbol('…'))));
                return rows;
            }
        };
        vec![(name, self.formula(&formula))]
    }

    fn law_definition(&mut self) -> Vec<Span> {
        let (law, graph) = (self.law.clone(), self.graph);
        match &graph.sites {
            Some(Sites::Drawn { density: Some(density), .. }) => {
                sentence![
                    law,
                    " is the law of the sites, whose density is proportional to ",
                    self.formula(density),
                    ". "
                ]
            }
            Some(Sites::Drawn { .. }) => sentence![law, " is the law of the sites, which is uniform. "],
            _ => sentence![self.located(law), " is the share of all sites that are at ", self.place(0), ". "],
        }
    }

    fn conventions(&self) -> Vec<Span> {
        let (met, boundary) = (&self.met, self.graph.space.domain().map(|domain| domain.boundary));
        let mut spans = Vec::new();
        if met.laplacian {
            let sum =
                " is the lattice's Laplacian: the sum over the nearest nodes of the value there less the value here. ";
            spans.extend(sentence![Math::Symbol('Δ'), sum]);
        }
        let disperses = met.laplacian || self.graph.transitions.iter().any(|transition| transition.via().is_some());
        spans.extend(match (boundary, met.kernels.is_empty()) {
            (Some(Boundary::Periodic), false) => sentence!["Each kernel is summed over the periodic images. "],
            (Some(Boundary::Reflecting), false) => sentence!["Each kernel is summed over the mirror images. "],
            (Some(Boundary::Open), _) if disperses => sentence!["What is sent beyond the edge is lost. "],
            (Some(Boundary::Wall), _) if disperses => sentence!["What is sent beyond the edge stays where it was. "],
            _ => Vec::new(),
        });
        if met.operators.contains(&Op::Ratio) {
            spans.push("A quotient from `ratio` is 0 where its denominator is 0.  ".into());
        }
        if met.operators.contains(&Op::Times) {
            spans.push("A term is 0 where there is nobody for its rate to apply to. ".into());
        }
        for &map in &met.maps {
            spans.extend(sentence![self.letters.name(&self.graph.maps[map].name), " is read from a raster. "]);
        }
        for curve in &met.curves {
            spans.extend(sentence![Math::name(curve), " is interpolated in a table. "]);
        }
        spans
    }

    fn values(&mut self) -> Vec<Math> {
        let (graph, mut values) = (self.graph, Vec::new());
        // A parameter is defined only by earlier ones.
        while let Some(index) = self.met.parameters.pop_last() {
            let parameter = &graph.parameters[index];
            let numbers: Vec<Math> = parameter.values.iter().take(LISTED).map(|&value| Math::Number(value)).collect();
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

fn listed(items: Vec<Math>) -> impl Iterator<Item = Span> {
    let count = items.len();
    items
        .into_iter()
        .enumerate()
        .flat_map(move |(index, item)| sentence![item, if index + 1 < count { ", " } else { ". " }])
}
