//! The equations of a points model as a paper would print them.

use super::notation::{Frame, Notation, free_letter};
use super::{Balance, DriftAndNoise, Flow, Gain, NewTrait, outflow};
use crate::expr::print::{Document, Fence, Math, Notate, Span};
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Graph, KernelForm, Symbol, Trait};
use crate::graph::{KernelId, StateId, TraitId};
use crate::limit::Average;
use crate::limit::derive::{given, unknown};
use crate::limit::kernel::{mass, shape};
use crate::limit::paper::sentence;
use crate::limit::{Quantity, System};
use crate::space::Boundary;

struct Writer<'a> {
    graph: &'a Graph,
    notation: Notation<'a>,
    /// What has to be said of the laws of products' traits.
    remarks: Vec<Span>,
    laws: usize,
    has_delta: bool,
}

pub fn document(graph: &Graph, balance: &Balance) -> Document {
    let system = System { integrals: balance.integrals.clone(), ..System::empty(Average::None) };
    let notation = Notation::new(graph, &system);
    let mut writer = Writer { graph, notation, remarks: Vec::new(), laws: 0, has_delta: false };
    let mut document = Document::default();
    document.heading("Density equations");
    document.paragraph(writer.introduction());
    document.equations(graph.state_ids().map(|state| writer.equation(state, balance)).collect());
    let definitions = writer.definitions();
    if !definitions.is_empty() {
        document.paragraph(["where"]);
        document.equations(definitions);
    }
    document.paragraph(writer.conventions(balance));
    balance.notes.iter().for_each(|note| document.paragraph([note.as_str()]));
    writer.notation.shared.define(&mut document);
    document
}

fn partial(of: Math) -> Math {
    Math::Row(vec![Math::Symbol('∂'), of])
}

fn interval([low, high]: [f64; 2]) -> Math {
    Math::List(vec![Math::Number(low), Math::Number(high)]).fenced(Fence::Square)
}

/// The signed terms of a formula.
fn terms(math: Math) -> Vec<(bool, Math)> {
    match math {
        Math::Sum(terms) => terms,
        Math::Number(0.0) => Vec::new(),
        other => vec![(false, other)],
    }
}

impl Writer<'_> {
    fn introduction(&mut self) -> Vec<Span> {
        let (graph, focal) = (self.graph, self.notation.focal.clone());
        let mut spans = Vec::new();
        for (state, name) in StateId::enumerate(&graph.states) {
            let is_spread = graph.space.dimensions() > 0 || self.notation.traits(state).next().is_some();
            let what = if is_spread { "density" } else { "number" };
            let opening = if state.index() == 0 { " is the" } else { " the" };
            spans.extend(sentence![self.notation.density(state, &focal), format!("{opening} {what} of {name}")]);
            for (rank, own) in self.notation.traits(state).enumerate() {
                let range =
                    self.notation.trait_of(&focal, own.name).related('∈', interval([own.range.low, own.range.high]));
                spans.extend(sentence![if rank == 0 { " with " } else { " and " }, range]);
            }
            spans.push(if state.index() + 1 < graph.states.len() { ", " } else { "" }.into());
        }
        spans.extend(match graph.scale.map(|scale| self.notation.variable(&Quantity::Given(Symbol::Param(scale)))) {
            Some(scale) => sentence![", divided by ", scale.clone(), ", in the limit of large ", scale, ". "],
            None => sentence![", with each count and kernel sum replaced by its mean. "],
        });
        if let Some((domain, place)) = graph.space.domain().zip(self.notation.place(&focal)) {
            let side = |axis: usize| interval([domain.low[axis], domain.high[axis]]);
            let coordinates = Math::List(vec![Math::name("x"), Math::name("y")]).fenced(Fence::Round);
            let (place, extent) = match domain.dimensions {
                1 => (place, side(0)),
                _ => (place.equals(coordinates), Math::Row(vec![side(0), Math::Symbol('×'), side(1)])),
            };
            spans.extend(sentence!["The place ", place]);
            spans.extend(match domain.outline {
                Some(_) => sentence![" lies in the part ", Math::Symbol('Γ'), " of ", extent, " that has data"],
                None => sentence![" lies in ", Math::Symbol('Γ').equals(extent)],
            });
            spans.push(format!(", which has {} edges.", domain.boundary.word()).into());
        }
        spans
    }

    /// Gains from elsewhere, then what happens in place, then transport and diffusion.
    fn equation(&mut self, state: StateId, balance: &Balance) -> (Math, Math) {
        let (mut sum, mut local) = (Vec::new(), Vec::new());
        for flow in &balance.flows {
            let firing = flow.source.map_or(1.0.into(), unknown) * flow.rate.clone();
            let in_place = firing.clone() * outflow(self.graph, flow.via);
            if flow.source == Some(state) {
                local.push(Expr::Number(flow.change as f64) * in_place.clone());
            }
            for gain in flow.gains.iter().filter(|gain| gain.state == state && !firing.simplified().is_zero()) {
                let amount = Expr::Number(f64::from(gain.count)) * if gain.sent { &firing } else { &in_place }.clone();
                if gain.sent || !gain.traits.is_empty() || !self.dropped_traits(flow, gain).is_empty() {
                    sum.push((false, self.gain(flow, gain, &amount.simplified())));
                } else {
                    local.push(amount);
                }
            }
        }
        sum.extend(terms(self.notation.show(&Expr::sum(local))));
        for (own, DriftAndNoise { drift, noise }) in
            self.graph.traits.iter().zip(&balance.motions).filter(|own| own.0.state == state)
        {
            let name = self.notation.trait_of(&self.notation.focal, own.name);
            let mut carried = |by: Expr<Quantity>| self.notation.show(&(by * unknown(state))).fenced(Fence::Square);
            if !drift.is_zero() {
                let slope = Math::Symbol('∂').over(partial(name.clone()));
                sum.push((true, Math::Row(vec![slope, Math::word(" "), carried(drift.clone())])));
            }
            if !noise.is_zero() {
                let two = || Math::Number(2.0);
                let bend = Math::Symbol('∂').pow(two()).over(partial(name.pow(two())));
                let parts =
                    [Math::Symbol('½'), Math::word(" "), bend, Math::word(" "), carried(noise.clone().pow(2.0))];
                sum.push((false, Math::Row(parts.into())));
            }
        }
        let left = partial(self.notation.letter(state)).over(partial(Math::name("t")));
        (left, if sum.is_empty() { Math::Number(0.0) } else { Math::Sum(sum) })
    }

    /// The source's traits that a product does not inherit.
    fn dropped_traits(&self, flow: &Flow, gain: &Gain) -> Vec<&'_ Trait> {
        let inherits = |name: TraitId| {
            gain.traits.iter().all(|set| set.name != name)
                && self.notation.traits(gain.state).any(|own| own.name == name)
        };
        let traits = flow.source.into_iter().flat_map(|source| self.notation.traits(source));
        traits.filter(|own| !inherits(own.name)).collect()
    }

    /// The integral over all parents whose product comes to the focal place and traits.
    fn gain(&mut self, flow: &Flow, gain: &Gain, amount: &Expr<Quantity>) -> Math {
        let dropped: Vec<Trait> = self.dropped_traits(flow, gain).into_iter().cloned().collect();
        let child = self.notation.focal.clone();
        let mut parent = Frame { place: usize::from(gain.sent), ..child.clone() };
        dropped.iter().for_each(|own| parent.traits[own.name] = 1);
        let [constant, inside, divisor] = amount.split_constant();
        let (mut before, mut body) = (vec![self.notation.show(&(constant / divisor))], Vec::new());
        body.extend(flow.via.filter(|_| gain.sent).map(|kernel| self.notation.kernel(kernel, [&parent, &child])));
        for NewTrait { name, formula } in &gain.traits {
            let law = self.law(self.notation.trait_of(&child, *name), formula, &parent);
            if formula.reads(Quantity::varies) { &mut body } else { &mut before }.push(law);
        }
        body.push(self.notation.inside(parent.clone(), |notation| notation.show(&inside)));
        before.push(self.notation.integrate(
            Math::product(body),
            &parent,
            gain.sent,
            &dropped.iter().collect::<Vec<_>>(),
        ));
        Math::product(before)
    }

    /// The density at `value` of a trait that a formula sets.
    fn law(&mut self, value: Math, formula: &Expr<Quantity>, parent: &Frame) -> Math {
        // Tidying would take two draws for one.
        let (set, given) = self
            .notation
            .inside(parent.clone(), |notation| (formula.math_with(notation, &[]), notation.implied_arguments(formula)));
        if !formula.has_draw() {
            self.has_delta = true;
            let gap = std::iter::once((false, value)).chain(terms(set).into_iter().map(|(minus, term)| (!minus, term)));
            return Math::word("δ").of(vec![Math::Sum(gap.collect())]);
        }
        self.laws += 1;
        let letter = free_letter(self.graph, "pqmfg").sub(Math::Number(self.laws as f64));
        let at = if given.is_empty() { value } else { Math::Semicolons(vec![value, Math::List(given)]) };
        let law = letter.of(vec![at]);
        self.remarks.extend(sentence![law.clone(), " is the density of ", set, ", reflected into the trait's range. "]);
        law
    }

    fn kernel_formula(&self, kernel: KernelId) -> Formula {
        match &self.graph.kernels[kernel].form {
            KernelForm::BuiltIn { profile, width, .. } => {
                let (width, dimensions) = (width.clone().unwrap_or(1.0.into()), self.graph.space.dimensions());
                shape(*profile, &width, dimensions) / mass(*profile, &width, dimensions)
            }
            KernelForm::Formula { formula, within } => {
                let cut = within.iter().map(|reach| Expr::call(Op::LessEq, [Expr::Var(Symbol::Dist), reach.clone()]));
                Expr::product(std::iter::once(formula.clone()).chain(cut))
            }
            KernelForm::Matrix { .. } => Expr::Number(f64::NAN),
        }
    }

    fn definitions(&mut self) -> Vec<(Math, Math)> {
        let (mut functions, mut kernels, mut defined) = (Vec::new(), Vec::new(), std::collections::BTreeSet::new());
        // Each definition may call for more.
        loop {
            if let Some(function) = self.notation.functions.get(functions.len()).cloned() {
                let arguments: Vec<Math> = function.arguments.iter().map(Math::name).collect();
                let name = self.notation.function(&function, arguments.clone());
                functions.push((name, function.body.math_with(&mut self.notation, &arguments)));
            } else if let Some(&kernel) = self.notation.kernels.difference(&defined).next() {
                defined.insert(kernel);
                let (focal, other) = (self.notation.focal.clone(), self.notation.other());
                let formula = given(&self.kernel_formula(kernel)).math_with(&mut self.notation, &[]);
                kernels.push((self.notation.kernel(kernel, [&focal, &other]), formula));
            } else {
                return [functions, kernels].concat();
            }
        }
    }

    fn conventions(&mut self, balance: &Balance) -> Vec<Span> {
        let mut spans = std::mem::take(&mut self.remarks);
        if self.has_delta {
            spans.extend(sentence![Math::word("δ"), " is a unit mass, all of which lies inside the trait's range. "]);
        }
        if balance.motions.iter().any(|motion| !motion.drift.is_zero() || !motion.noise.is_zero()) {
            spans.push("Nothing flows through the ends of a trait's range. ".into());
        }
        match self.graph.space.domain().filter(|_| !self.notation.kernels.is_empty()).map(|domain| domain.boundary) {
            Some(Boundary::Periodic) => spans.push("Each kernel is summed over the periodic images. ".into()),
            Some(Boundary::Reflecting) => spans.push("Each kernel is summed over the mirror images. ".into()),
            _ => {}
        }
        spans
    }
}
