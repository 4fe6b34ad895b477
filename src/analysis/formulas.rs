//! The drift and noise of the fluctuations as formulas, written out patch by patch, with their values at each stable
//! equilibrium.

use super::error::AnalysisError;
use super::fluctuations::{Fluctuations, about_equilibria, field_for_fluctuations};
use super::vector_field::{JumpEntry, VectorField, local_jump, unknown_of};
use crate::error::Result;
use crate::expr::print::{Document, Inline, Math, Style};
use crate::expr::{Expr, brief};
use crate::graph::{
    CompiledKernel, Direction, Graph, KernelForm, KernelId, ParameterId, Prepared, StateId, Symbol, Via, Who,
};
use crate::limit::Quantity;
use crate::space::PlaceId;

/// The most unknowns whose matrices are written out.
const MOST_WRITTEN: usize = 24;

/// What the formulas read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Letter {
    /// With the patch, if it has a value for each.
    Parameter(ParameterId, Option<PlaceId>),
    Sites(PlaceId),
    Unknown(StateId, PlaceId),
}

type PatchFormula = Expr<Letter>;

/// The whole document, in a style such as LaTeX.
pub fn write(graph: &Prepared, style: Style) -> Result<String> {
    let mut field = field_for_fluctuations(graph)?;
    if field.size() > MOST_WRITTEN {
        return Err(AnalysisError::TooManyFormulas { unknowns: field.size(), most: MOST_WRITTEN }.into());
    }
    let mut document = Document::default();
    write_process(&mut document, &field);

    let all = about_equilibria(&mut field)?.all;
    if all.is_empty() {
        document.paragraph(["No stable equilibrium was found at these values of the parameters."]);
    }
    for fluctuations in &all {
        write_values(&mut document, &field, fluctuations);
    }
    Ok(document.set(style))
}

/// The part that holds at any equilibrium.
fn write_process(document: &mut Document, field: &VectorField) {
    let graph = &field.graph;
    let units = match graph.scale {
        _ if graph.sites.is_some() => "The states are fractions of sites.".into(),
        Some(scale) => format!(
            "The fluctuations are of counts, but in these formulas a state is its count over {}.",
            graph.parameters[scale].name
        ),
        None => String::from("The states are counts."),
    };
    document.heading("Fluctuations about an equilibrium");
    document.paragraph([format!(
        "Small fluctuations are an Ornstein–Uhlenbeck process. {units} Entries that are 0 are left out."
    )]);
    document.paragraph(["The drift is the Jacobian of the limit equations:"]);
    document.equations(entries(field, "drift", &drift(field), |_, _| true));
    document.paragraph(["The noise is symmetric:"]);
    document.equations(entries(field, "noise", &noise(field), |row, column| row <= column));

    let covariance = Math::word("covariance");
    let drift = Math::word("drift");
    let terms = [
        Math::product([drift.clone(), covariance.clone()]),
        Math::product([covariance, drift.pow(Math::word("T"))]),
        Math::word("noise"),
    ];
    let lyapunov = Math::sum(terms).equals(Math::Number(0.0));
    document.paragraph([Inline::from("The stationary covariance solves "), lyapunov.into(), ".".into()]);
}

/// An equation for each entry of a matrix that is not 0, and whose row and column are `wanted`.
fn entries(
    field: &VectorField,
    title: &str,
    matrix: &[Vec<PatchFormula>],
    wanted: impl Fn(usize, usize) -> bool,
) -> Vec<(Math, Math)> {
    let mut equations = Vec::new();
    for (row, formulas) in matrix.iter().enumerate() {
        for (column, formula) in formulas.iter().enumerate() {
            if wanted(row, column) && !formula.is_zero() {
                let name = Math::word(title).of(vec![typeset_unknown(field, row), typeset_unknown(field, column)]);
                let collected = formula.collected(|letter| usize::from(matches!(letter, Letter::Unknown(..))));
                equations.push((name, collected.math(|letter: &Letter| typeset(field, *letter))));
            }
        }
    }
    equations
}

/// The tables of the numbers at one equilibrium.
fn write_values(document: &mut Document, field: &VectorField, fluctuations: &Fluctuations) {
    let names: Vec<Inline> =
        fluctuations.unknowns.iter().map(|&unknown| typeset_unknown(field, unknown).into()).collect();
    let header = |title: &str| [title.into()].into_iter().chain(names.iter().cloned()).collect::<Vec<Inline>>();
    let row = |title: Inline, values: &[f64]| {
        [title].into_iter().chain(values.iter().map(|&value| brief(value).into())).collect::<Vec<Inline>>()
    };

    document.heading(format!("Stable equilibrium {}", fluctuations.number));
    document.table(vec![header(""), row("mean".into(), &fluctuations.state)]);
    for (title, matrix) in fluctuations.matrices() {
        let mut rows = vec![header(title)];
        rows.extend(names.iter().enumerate().map(|(index, name)| row(name.clone(), &matrix[index])));
        document.table(rows);
    }
}

fn letter_of(field: &VectorField, unknown: usize) -> Letter {
    Letter::Unknown(field.state_of(unknown), PlaceId::new(unknown % field.places()))
}

fn typeset_unknown(field: &VectorField, unknown: usize) -> Math {
    typeset(field, letter_of(field, unknown))
}

/// A name, with the number of its patch below it if there are several.
fn typeset(field: &VectorField, letter: Letter) -> Math {
    let (name, place) = match letter {
        Letter::Parameter(parameter, place) => (Math::name(&field.graph.parameters[parameter].name), place),
        Letter::Sites(place) => (Math::word("sites"), Some(place)),
        Letter::Unknown(state, place) => (Math::name(&field.graph.states[state]), Some(place)),
    };
    match place {
        Some(place) if field.places() > 1 => name.sub(Math::Number((place.index() + 1) as f64)),
        _ => name,
    }
}

/// The Jacobian, by rows.
fn drift(field: &VectorField) -> Vec<Vec<PatchFormula>> {
    let mut rows = Vec::new();
    for state in field.graph.state_ids() {
        for place in PlaceId::all(field.places()) {
            let velocity = expand(field, &field.system.derivatives[state], place);
            rows.push((0..field.size()).map(|unknown| velocity.derivative(&letter_of(field, unknown))).collect());
        }
    }
    rows
}

/// The sum of jump × jumpᵀ × rate, by rows.
fn noise(field: &VectorField) -> Vec<Vec<PatchFormula>> {
    let graph = &field.graph;
    let places = field.places();
    let mut terms = vec![vec![Vec::new(); field.size()]; field.size()];
    for term in &field.system.terms {
        for place in PlaceId::all(places) {
            let rate = expand(field, &term.rate, place);
            let rate = match graph.scale {
                _ if graph.sites.is_some() => rate / Expr::Var(Letter::Sites(place)),
                Some(scale) => Expr::Var(Letter::Parameter(scale, None)) * rate,
                None => rate,
            };
            let mut add = |jump: &[JumpEntry], weight: PatchFormula| {
                for row in jump {
                    for column in jump {
                        let factors = [(row.by * column.by).into(), weight.clone(), rate.clone()];
                        terms[row.index][column.index].push(Expr::product(factors));
                    }
                }
            };

            let local = local_jump(&term.changes, place.index(), places);
            let Some(Via { kernel, state }) = term.via else {
                add(&local, 1.0.into());
                continue;
            };
            for to in PlaceId::all(places) {
                let mut jump = local.clone();
                jump.push(JumpEntry { index: unknown_of(state, to.index(), places), by: 1.0 });
                add(&jump, weight(graph, kernel, place, to));
            }
        }
    }
    let summed = |terms: Vec<PatchFormula>| Expr::sum(terms).simplified();
    terms.into_iter().map(|row| row.into_iter().map(summed).collect()).collect()
}

/// An expression at one patch, with its sums written out.
fn expand(field: &VectorField, expr: &Expr<Quantity>, place: PlaceId) -> PatchFormula {
    let graph = &field.graph;
    let weights = &field.data.weights;
    let over_patches = |term: &dyn Fn(PlaceId) -> PatchFormula| {
        Expr::sum(PlaceId::all(weights.len()).filter(|&other| weights[other] > 0.0).map(term))
    };
    // A name would not show which patch it is read in.
    let expr = if weights.len() > 1 { &expr.localised() } else { expr };
    expr.substitute(&mut |&quantity| match quantity {
        Quantity::Given(symbol) => given(graph, symbol, place),
        Quantity::Unknown(state) => Expr::Var(Letter::Unknown(state, place)),
        Quantity::Total(state) => {
            over_patches(&|other| Expr::Number(weights[other]) * Expr::Var(Letter::Unknown(state, other)))
        }
        Quantity::Outflow(kernel) => over_patches(&|other| weight(graph, kernel, place, other)),
        Quantity::OwnWeight(kernel) => weight(graph, kernel, place, place),
        Quantity::Integral(integral) => over_patches(&|other| {
            let integral = &field.system.integrals[integral];
            let weight = match integral.direction {
                Direction::FromFocal => weight(graph, integral.kernel, place, other),
                Direction::ToFocal => weight(graph, integral.kernel, other, place),
            };
            weight * expand(field, &integral.integrand, other)
        }),
        // Only a lattice has these.
        Quantity::Expectation(_) => f64::NAN.into(),
    })
}

/// A parameter as a letter, and anything else that is fixed at a patch as a number.
fn given(graph: &Graph, symbol: Symbol, place: PlaceId) -> PatchFormula {
    match symbol {
        Symbol::Param(parameter) => Expr::Var(Letter::Parameter(parameter, None)),
        Symbol::ByPatch(parameter, _) => Expr::Var(Letter::Parameter(parameter, Some(place))),
        Symbol::Time
        | Symbol::Coordinate(..)
        | Symbol::Patch(_)
        | Symbol::Map(..)
        | Symbol::Trait(..)
        | Symbol::State(_)
        | Symbol::Global(_)
        | Symbol::Sum(_)
        | Symbol::Dist
        | Symbol::Offset(_) => graph.read_local(symbol, &graph.space.locate(place)).into(),
    }
}

/// A kernel between a focal patch and another, in terms of the parameters if it has a formula there.
fn weight(graph: &Graph, kernel: KernelId, focal: PlaceId, other: PlaceId) -> PatchFormula {
    let here = graph.space.locate(focal);
    let there = graph.space.locate(other);
    let offset = [0, 1].map(|axis| there.point[axis] - here.point[axis]);
    let dist = offset[0].hypot(offset[1]);
    let formula = match &graph.kernels[kernel].form {
        KernelForm::Formula { formula, .. } if graph.kernels[kernel].reaches(dist) => formula,
        KernelForm::Matrix { entries, .. } if !entries.is_empty() => {
            &entries[focal.index() * graph.space.places() + other.index()]
        }
        KernelForm::BuiltIn { .. } | KernelForm::Formula { .. } | KernelForm::Matrix { .. } => {
            return CompiledKernel::new(graph, kernel).weight(&here, &there, offset).into();
        }
    };
    let written = formula.substitute(&mut |&symbol| {
        if symbol == Symbol::Dist {
            dist.into()
        } else if let Symbol::Offset(axis) = symbol {
            offset[axis].into()
        } else {
            given(graph, symbol, if symbol.who() == Who::Other { other } else { focal })
        }
    });
    written.inlined()
}
