//! The drift and noise of the fluctuations as formulas, written out patch by patch.

use super::flow::Flow;
use super::fluctuations::{about_equilibria, prepare};
use crate::error::{Error, Result};
use crate::expr::print::{Document, Math, Span, Style};
use crate::expr::{Expr, brief};
use crate::graph::{Direction, Graph, KernelForm, KernelId, ParameterId, Prepared, Symbol, Weigher, Who};
use crate::limit::Quantity;

/// The most unknowns whose matrices are written out.
const WRITTEN: usize = 24;

/// What the formulas read. The second number is a patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Letter {
    Parameter(ParameterId, Option<usize>),
    Sites(usize),
    Unknown(usize, usize),
}

type Written = Expr<Letter>;

pub fn write(graph: &Prepared, style: Style) -> Result<String> {
    let mut flow = prepare(graph)?;
    let (places, size) = (flow.places(), flow.size());
    if size > WRITTEN {
        let fault = format!("the model has {size} unknowns, and formulas are written for at most {WRITTEN}");
        return Err(Error::run(format!("{fault}. Try `--format csv` for the numbers.")));
    }
    let unknown = |index: usize| Letter::Unknown(index / places, index % places);
    let letter = |letter: &Letter| {
        let (name, place) = match *letter {
            Letter::Parameter(index, place) => (Math::name(&graph.parameters[index].name), place),
            Letter::Sites(place) => (Math::word("sites"), Some(place)),
            Letter::Unknown(state, place) => (Math::name(&graph.states[state]), Some(place)),
        };
        place.filter(|_| places > 1).into_iter().fold(name, |name, place| name.sub(Math::Number((place + 1) as f64)))
    };
    let entries = |title: &str, entries: &[Written], upper: bool| {
        let wanted = entries
            .iter()
            .enumerate()
            .filter(|(index, entry)| !entry.is_zero() && (!upper || index / size <= index % size));
        let equation = |(index, entry): (usize, &Written)| {
            let pair = [index / size, index % size].map(|index| letter(&unknown(index)));
            (
                Math::word(title).of(pair.into()),
                entry.collected(|own| usize::from(matches!(own, Letter::Unknown(..)))).math(letter),
            )
        };
        wanted.map(equation).collect::<Vec<_>>()
    };
    let slopes: Vec<Written> =
        (0..size).map(|index| expand(&flow, &flow.system.derivatives[index / places], index % places)).collect();
    let drift: Vec<Written> =
        (0..size * size).map(|index| slopes[index / size].derivative(&unknown(index % size))).collect();
    let mut document = Document::default();
    document.heading("Fluctuations about an equilibrium");
    let units = match graph.scale {
        _ if graph.sites.is_some() => "The states are fractions of sites.".into(),
        Some(scale) => format!(
            "The fluctuations are of counts, but in these formulas a state is its count over {}.",
            graph.parameters[scale].name
        ),
        None => String::from("The states are counts."),
    };
    document.paragraph([format!(
        "Small fluctuations are an Ornstein–Uhlenbeck process. {units} Entries that are 0 are left out."
    )]);
    document.paragraph(["The drift is the Jacobian of the limit equations:"]);
    document.equations(entries("drift", &drift, false));
    document.paragraph(["The noise is symmetric:"]);
    document.equations(entries("noise", &noise(&flow), true));
    let (spread, drift) = (Math::word("covariance"), Math::word("drift"));
    let terms = [
        Math::product([drift.clone(), spread.clone()]),
        Math::product([spread, drift.pow(Math::word("T"))]),
        Math::word("noise"),
    ];
    let balance = Math::sum(terms).equals(Math::Number(0.0));
    document.paragraph([Span::from("The stationary covariance solves "), balance.into(), ".".into()]);
    let all = about_equilibria(&mut flow)?.all;
    if all.is_empty() {
        document.paragraph(["No stable equilibrium was found at these values of the parameters."]);
    }
    for own in all {
        let names: Vec<Span> = own.unknowns.iter().map(|&index| letter(&unknown(index)).into()).collect();
        document.heading(format!("Stable equilibrium {}", own.number));
        let row = |title: Span, values: &[f64]| {
            [title].into_iter().chain(values.iter().map(|&value| brief(value).into())).collect()
        };
        let header = |title: &str| [title.into()].into_iter().chain(names.iter().cloned()).collect::<Vec<Span>>();
        document.table(vec![header(""), row("mean".into(), &own.state)]);
        for (title, matrix) in own.matrices() {
            document.table(
                [header(title)]
                    .into_iter()
                    .chain((0..names.len()).map(|index| row(names[index].clone(), &matrix[index])))
                    .collect(),
            );
        }
    }
    Ok(document.set(style))
}

fn noise(flow: &Flow) -> Vec<Written> {
    let (graph, places, size) = (&flow.graph, flow.places(), flow.size());
    let mut parts = vec![Vec::new(); size * size];
    for (term, place) in flow.system.terms.iter().flat_map(|term| (0..places).map(move |place| (term, place))) {
        let rate = expand(flow, &term.rate, place);
        let rate = match graph.scale {
            _ if graph.sites.is_some() => rate / Expr::Var(Letter::Sites(place)),
            Some(scale) => Expr::Var(Letter::Parameter(scale, None)) * rate,
            None => rate,
        };
        let landings: Vec<(Option<usize>, Written)> = match term.via {
            Some(crate::graph::Via { kernel, state }) => {
                (0..places).map(|to| (Some(state.index() * places + to), weight(graph, kernel, [place, to]))).collect()
            }
            None => vec![(None, 1.0.into())],
        };
        for (landing, weight) in landings {
            let local = term.changes.iter().map(|change| (change.state.index() * places + place, change.by as f64));
            let jump: Vec<(usize, f64)> = local.chain(landing.map(|unknown| (unknown, 1.0))).collect();
            for ((row, a), (column, b)) in jump.iter().flat_map(|a| jump.iter().map(move |b| (a, b))) {
                parts[row * size + column].push(Expr::product([(a * b).into(), weight.clone(), rate.clone()]));
            }
        }
    }
    parts.into_iter().map(|terms| Expr::sum(terms).simplified()).collect()
}

/// An expression at one patch, with its sums written out.
fn expand(flow: &Flow, expr: &Expr<Quantity>, place: usize) -> Written {
    let (graph, weights) = (&flow.graph, &flow.setting.weights);
    let over_patches =
        |term: &dyn Fn(usize) -> Written| Expr::sum((0..weights.len()).filter(|&other| weights[other] > 0.0).map(term));
    // A name would not show which patch it is read in.
    let expr = if weights.len() > 1 { &expr.localised() } else { expr };
    expr.substitute(&mut |&quantity| match quantity {
        Quantity::Given(symbol) => given(graph, symbol, place),
        Quantity::Unknown(state) => Expr::Var(Letter::Unknown(state.index(), place)),
        Quantity::Total(state) => {
            over_patches(&|other| Expr::Number(weights[other]) * Expr::Var(Letter::Unknown(state.index(), other)))
        }
        Quantity::Outflow(kernel) => over_patches(&|other| weight(graph, kernel, [place, other])),
        Quantity::OwnWeight(kernel) => weight(graph, kernel, [place; 2]),
        Quantity::Integral(index) => over_patches(&|other| {
            let integral = &flow.system.integrals[index];
            let pair = if integral.direction == Direction::FromFocal { [place, other] } else { [other, place] };
            weight(graph, integral.kernel, pair) * expand(flow, &integral.integrand, other)
        }),
        Quantity::Expectation(_) => f64::NAN.into(),
    })
}

fn given(graph: &Graph, symbol: Symbol, place: usize) -> Written {
    match symbol {
        Symbol::Param(index) => Expr::Var(Letter::Parameter(index, None)),
        Symbol::ByPatch(index, _) => Expr::Var(Letter::Parameter(index, Some(place))),
        _ => graph.read_local(symbol, &graph.space.locate(crate::space::PlaceId::new(place))).into(),
    }
}

/// A kernel between a focal patch and another, in terms of the parameters.
fn weight(graph: &Graph, kernel: KernelId, pair: [usize; 2]) -> Written {
    let [focal, other] = pair.map(|place| graph.space.locate(crate::space::PlaceId::new(place)));
    let offset = [0, 1].map(|axis| other.point[axis] - focal.point[axis]);
    let (own, dist) = (&graph.kernels[kernel], offset[0].hypot(offset[1]));
    let formula = match &own.form {
        KernelForm::Formula { formula, .. } if own.reaches(dist) => formula,
        KernelForm::Matrix { entries, .. } if !entries.is_empty() => &entries[pair[0] * graph.space.places() + pair[1]],
        _ => return Weigher::new(graph, kernel).weight(&focal, &other, offset).into(),
    };
    let written = formula.substitute(&mut |&symbol| match symbol {
        Symbol::Dist => dist.into(),
        Symbol::Offset(axis) => offset[axis].into(),
        _ => given(graph, symbol, pair[usize::from(symbol.who() == Who::Other)]),
    });
    written.inlined()
}
