//! The equations of a points model as a paper would print them.

use super::balance::{Balance, DriftAndNoise, Flow, Gain};
use super::notation::{DensityNotation, Primes, free_letter};
use crate::error::Result;
use crate::expr::Expr;
use crate::expr::print::{Document, Fence, Inline, Math, Notate};
use crate::graph::{Formula, Graph, KernelForm, KernelId, StateId, Symbol, Trait, TraitId};
use crate::limit::equations::{Average, System};
use crate::limit::kernel::{cut_off, width_or_one, with_unit_mass};
use crate::limit::paper::phrases::{closed_interval, in_domain, remark_on_images, sentence, with_coordinates};
use crate::limit::quantity::{Quantity, SplitProduct, given, unknown};
use std::collections::BTreeSet;

/// A term of a sum, with whether it is subtracted, as [`Math::Sum`] holds it.
type SignedMath = (bool, Math);

/// The equations of a points model, with all that is needed to read them.
pub fn document(graph: &Graph) -> Result<Document> {
    let balance = Balance::of(graph)?;
    let system = System { integrals: balance.integrals.clone(), ..System::empty(Average::None) };
    let mut printer = BalancePrinter {
        graph,
        balance: &balance,
        notation: DensityNotation::new(graph, &system),
        remarks_on_laws: Vec::new(),
        laws: 0,
        has_delta: false,
    };

    let mut document = Document::default();
    document.heading("Density equations");
    document.paragraph(printer.introduction());
    document.equations(graph.state_ids().map(|state| printer.equation(state)).collect());
    let definitions = printer.definitions();
    if !definitions.is_empty() {
        document.paragraph(["where"]);
        document.equations(definitions);
    }
    document.paragraph(printer.conventions());
    for note in &balance.notes {
        document.paragraph([note.as_str()]);
    }
    printer.notation.shared.define(&mut document);
    Ok(document)
}

struct BalancePrinter<'a> {
    graph: &'a Graph,
    balance: &'a Balance,
    notation: DensityNotation<'a>,
    /// What has to be said of the laws of products' traits.
    remarks_on_laws: Vec<Inline>,
    /// How many such laws have been given a symbol.
    laws: usize,
    has_delta: bool,
}

impl BalancePrinter<'_> {
    /// What the unknowns are, and where they live.
    fn introduction(&mut self) -> Vec<Inline> {
        let graph = self.graph;
        let focal = self.notation.focal.clone();
        let mut words = Vec::new();
        for (state, name) in StateId::enumerate(&graph.states) {
            let is_spread = graph.space.dimensions() > 0 || self.notation.traits(state).next().is_some();
            let what = if is_spread { "density" } else { "number" };
            let opening = if state.index() == 0 { " is the" } else { " the" };
            words.extend(sentence![self.notation.density(state, &focal), format!("{opening} {what} of {name}")]);
            for (index, declared) in self.notation.traits(state).enumerate() {
                let range = closed_interval(declared.range.low, declared.range.high);
                let in_range = self.notation.trait_of(&focal, declared.name).related('∈', range);
                words.extend(sentence![if index == 0 { " with " } else { " and " }, in_range]);
            }
            words.push(if state.index() + 1 < graph.states.len() { ", " } else { "" }.into());
        }

        match graph.scale {
            Some(scale) => {
                let scale = self.notation.variable(&Quantity::Given(Symbol::Param(scale)));
                words.extend(sentence![", divided by ", scale.clone(), ", in the limit of large ", scale, ". "]);
            }
            None => words.push(", with each count and kernel sum replaced by its mean. ".into()),
        }

        if let Some((domain, place)) = graph.space.domain().zip(self.notation.place(&focal)) {
            words.extend(sentence!["The place ", with_coordinates(place, domain.dimensions)]);
            words.extend(in_domain(" lies in", domain));
            words.push(format!(", which has {} edges.", domain.boundary.word()).into());
        }
        words
    }

    /// Gains from elsewhere, then what happens in place, then the drift and diffusion of traits.
    fn equation(&mut self, state: StateId) -> (Math, Math) {
        let mut terms = Vec::new();
        let mut local = Vec::new();
        for flow in &self.balance.flows {
            let firings = flow.source_density() * flow.rate.clone();
            let in_place = firings.clone() * flow.outflow(self.graph);
            if flow.source == Some(state) {
                local.push(Expr::Number(flow.change as f64) * in_place.clone());
            }
            for gain in flow.gains.iter().filter(|gain| gain.state == state && !firings.simplified().is_zero()) {
                let events = if gain.sent { firings.clone() } else { in_place.clone() };
                let amount = Expr::Number(f64::from(gain.count)) * events;
                if gain.sent || !gain.traits.is_empty() || !self.dropped_traits(flow, gain).is_empty() {
                    terms.push(added(self.gain(flow, gain, &amount.simplified())));
                } else {
                    local.push(amount);
                }
            }
        }
        terms.extend(terms_of(self.notation.show(&Expr::sum(local))));
        for (declared, motion) in self.graph.traits.iter().zip(&self.balance.motions) {
            if declared.state == state {
                terms.extend(self.fokker_planck(declared, motion));
            }
        }

        let left = partial(self.notation.letter(state)).over(partial(Math::name("t")));
        (left, if terms.is_empty() { Math::Number(0.0) } else { Math::Sum(terms) })
    }

    /// −∂/∂r [drift n] + ½ ∂²/∂r² [noise² n], for a trait r of a state with density n.
    fn fokker_planck(&mut self, declared: &Trait, motion: &DriftAndNoise) -> Vec<SignedMath> {
        let name = self.notation.trait_of(&self.notation.focal, declared.name);
        let mut times_density =
            |factor: Expr<Quantity>| self.notation.show(&(factor * unknown(declared.state))).fenced(Fence::Square);
        let space = || Math::word(" ");
        let squared = |base: Math| base.pow(Math::Number(2.0));

        let mut terms = Vec::new();
        if !motion.drift.is_zero() {
            let first_derivative = Math::Symbol('∂').over(partial(name.clone()));
            terms.push(subtracted(Math::Row(vec![first_derivative, space(), times_density(motion.drift.clone())])));
        }
        if !motion.noise.is_zero() {
            let second_derivative = squared(Math::Symbol('∂')).over(partial(squared(name)));
            let spread = times_density(motion.noise.clone().pow(2.0));
            terms.push(added(Math::Row(vec![Math::Symbol('½'), space(), second_derivative, space(), spread])));
        }
        terms
    }

    /// The source's traits that a product does not inherit.
    fn dropped_traits(&self, flow: &Flow, gain: &Gain) -> Vec<TraitId> {
        let Some(source) = flow.source else { return Vec::new() };
        let inherits = |name: TraitId| {
            gain.traits.iter().all(|set| set.name != name)
                && self.notation.traits(gain.state).any(|declared| declared.name == name)
        };
        self.notation.traits(source).map(|declared| declared.name).filter(|&name| !inherits(name)).collect()
    }

    /// The integral over all parents whose product comes to the focal place and traits.
    fn gain(&mut self, flow: &Flow, gain: &Gain, amount: &Expr<Quantity>) -> Math {
        let dropped = self.dropped_traits(flow, gain);
        let child = self.notation.focal.clone();
        // The parent has a prime on just what the child does not take from it.
        let mut parent = Primes { place: usize::from(gain.sent), ..child.clone() };
        for &name in &dropped {
            parent.traits[name] = 1;
        }

        let SplitProduct { constant, varying, divisor } = SplitProduct::of(amount);
        let mut outside = vec![self.notation.show(&(constant / divisor))];
        let mut inside = Vec::new();
        if gain.sent
            && let Some(kernel) = flow.via
        {
            inside.push(self.notation.kernel(kernel, &parent, &child));
        }
        for set in &gain.traits {
            let law = self.law(self.notation.trait_of(&child, set.name), &set.formula, &parent);
            if set.formula.reads(Quantity::varies_in_space) {
                inside.push(law);
            } else {
                outside.push(law);
            }
        }
        inside.push(self.notation.inside(&parent, |notation| notation.show(&varying)));

        let place = if gain.sent { self.notation.place(&parent) } else { None };
        outside.push(self.notation.integrate(Math::product(inside), &parent, &dropped, place));
        Math::product(outside)
    }

    /// The density at `value` of a trait that a formula sets.
    fn law(&mut self, value: Math, formula: &Expr<Quantity>, parent: &Primes) -> Math {
        // It is not tidied, as that would take two draws for one.
        let written = self.notation.inside(parent, |notation| formula.math_with(notation, &[]));
        if !formula.has_draw() {
            self.has_delta = true;
            let mut difference = vec![added(value)];
            difference.extend(terms_of(written).into_iter().map(|(is_subtracted, term)| (!is_subtracted, term)));
            return Math::word("δ").of(vec![Math::Sum(difference)]);
        }

        self.laws += 1;
        let letter = free_letter(self.graph, "pqmfg").sub(Math::Number(self.laws as f64));
        let conditions = self.notation.inside(parent, |notation| notation.implied_arguments(formula));
        let argument =
            if conditions.is_empty() { value } else { Math::Semicolons(vec![value, Math::List(conditions)]) };
        let law = letter.of(vec![argument]);
        let remark = sentence![law.clone(), " is the density of ", written, ", reflected into the trait's range. "];
        self.remarks_on_laws.extend(remark);
        law
    }

    fn kernel_formula(&self, kernel: KernelId) -> Formula {
        match &self.graph.kernels[kernel].form {
            KernelForm::BuiltIn { profile, width, .. } => {
                with_unit_mass(*profile, &width_or_one(width), self.graph.space.dimensions())
            }
            KernelForm::Formula { formula, within } => cut_off(formula, within),
            // Only patches have a matrix.
            KernelForm::Matrix { .. } => Expr::Number(f64::NAN),
        }
    }

    /// The functions and kernels that have been written. Each definition may call for more.
    fn definitions(&mut self) -> Vec<(Math, Math)> {
        let mut functions = Vec::new();
        let mut kernels = Vec::new();
        let mut defined_kernels = BTreeSet::new();
        loop {
            if let Some(function) = self.notation.functions.get(functions.len()).cloned() {
                let arguments: Vec<Math> = function.arguments.iter().map(Math::name).collect();
                let name = self.notation.function(&function, arguments.clone());
                functions.push((name, function.body.math_with(&mut self.notation, &arguments)));
            } else if let Some(&kernel) = self.notation.kernels.difference(&defined_kernels).next() {
                defined_kernels.insert(kernel);
                let formula = given(&self.kernel_formula(kernel)).math_with(&mut self.notation, &[]);
                kernels.push((self.notation.kernel_to_other(kernel), formula));
            } else {
                return [functions, kernels].concat();
            }
        }
    }

    /// What a reader could not tell from the formulas alone.
    fn conventions(&mut self) -> Vec<Inline> {
        let mut words = std::mem::take(&mut self.remarks_on_laws);
        if self.has_delta {
            words.extend(sentence![Math::word("δ"), " is a unit mass, all of which lies inside the trait's range. "]);
        }
        if self.balance.motions.iter().any(|motion| !motion.drift.is_zero() || !motion.noise.is_zero()) {
            words.push("Nothing flows through the ends of a trait's range. ".into());
        }
        if !self.notation.kernels.is_empty()
            && let Some(domain) = self.graph.space.domain()
            && let Some(remark) = remark_on_images(domain.boundary)
        {
            words.push(remark.into());
        }
        words
    }
}

fn partial(of: Math) -> Math {
    Math::Row(vec![Math::Symbol('∂'), of])
}

fn added(term: Math) -> SignedMath {
    (false, term)
}

fn subtracted(term: Math) -> SignedMath {
    (true, term)
}

fn terms_of(math: Math) -> Vec<SignedMath> {
    match math {
        Math::Sum(terms) => terms,
        Math::Number(0.0) => Vec::new(),
        other => vec![added(other)],
    }
}
