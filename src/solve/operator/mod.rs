//! Kernels as linear operators on the values at places.

mod cells;
mod convolution;
mod direct;
mod factors;
mod fourier;
mod matrix;
mod sites;
mod spreading;
mod stencil;

pub use cells::Extent;
pub use convolution::has_tail;
pub use fourier::{NOISE, fast_length};
pub use sites::weight as site_weight;
pub use stencil::Stencil;

use super::grid::Grid;
use crate::Result;
use crate::graph::{Coupling, Direction, Formula, Graph, KernelForm, Tap};
use crate::space::{Boundary, Domain, Point};
use convolution::Convolution;
use factors::Factors;
use matrix::Matrix;

/// `FromFocal` gives Σ K(here, there) f(there), and `ToFocal` Σ K(there, here) f(there).
pub struct Operator {
    form: Form,
    /// Factors for the values before and after the sum.
    before: Option<Vec<f64>>,
    after: Option<Vec<f64>>,
    /// A further weight between each place and itself.
    diagonal: Option<Vec<f64>>,
    weighted: Vec<f64>,
}

enum Form {
    /// There is only one place.
    Scalar(f64),
    Convolution(Box<Convolution>),
    Matrix(Matrix, Direction),
}

/// Whether anything sums over a kernel or is sent by it.
pub fn is_used(graph: &Graph, kernel: usize) -> bool {
    graph.sums.iter().any(|sum| sum.kernel == kernel)
        || graph.transitions.iter().any(|transition| transition.via().is_some_and(|via| via.0 == kernel))
}

/// Whether a kernel in a line or plane can do without a matrix.
pub fn is_convolution(graph: &Graph, kernel: usize) -> bool {
    graph.kernels[kernel].is_stationary() || Factors::of(graph, kernel).is_some()
}

impl Operator {
    fn new(form: Form) -> Self {
        Self { form, before: None, after: None, diagonal: None, weighted: Vec::new() }
    }

    fn convolving(stencil: Stencil, direction: Direction, even: bool) -> Self {
        Self::new(match direction {
            _ if stencil.shape == [1, 1] => Form::Scalar(stencil.mass()),
            Direction::FromFocal => Form::Convolution(Box::new(Convolution::new(stencil))),
            Direction::ToFocal => Form::Convolution(Box::new(Convolution::transposed(stencil, even))),
        })
    }

    /// The integral over a line or plane, by length or area, of a function given by its mean on each cell. The function
    /// has to be 0 outside an outline, or be [weighted](Self::weighted).
    pub fn on_cells(graph: &Graph, kernel: usize, grid: &Grid, direction: Direction) -> Result<Self> {
        let even = graph.kernels[kernel].is_even();
        if graph.kernels[kernel].is_stationary() {
            return Ok(Self::convolving(cells::stencil(graph, kernel, grid)?, direction, even));
        }
        let Some(Factors { focal, offset, other }) = Factors::of(graph, kernel) else {
            return Ok(Self::new(Form::Matrix(cells::matrix(graph, kernel, grid)?, direction)));
        };
        let mut stationary = graph.clone();
        stationary.kernels[kernel].form = KernelForm::Formula { formula: offset, within: None };
        let averages = |formula: &Formula| {
            let averages = grid.averages(graph, formula);
            match averages.iter().find(|value| !value.is_finite()) {
                Some(&value) => Err(graph.bad_weight(kernel, value, "in part of the space")),
                None => Ok(formula.as_number().is_none().then_some(averages)),
            }
        };
        let (after, before) = if direction == Direction::FromFocal { (focal, other) } else { (other, focal) };
        Ok(Self {
            before: averages(&before)?,
            after: averages(&after)?,
            ..Self::on_cells(&stationary, kernel, grid, direction)?
        })
    }

    /// The sum over the nodes of a lattice. At a wall, what would leave arrives where it set out.
    pub fn on_nodes(
        graph: &Graph,
        kernel: usize,
        grid: &Grid,
        direction: Direction,
        without_own: bool,
    ) -> Result<Self> {
        let (own, boundary) = (&graph.kernels[kernel], grid.domain.boundary);
        if !own.is_stationary() {
            return Self::on_places(graph, kernel, direction, without_own);
        }
        let taps = graph.taps(kernel)?;
        let mut whole = Stencil::from_taps(grid.cells, boundary, &taps);
        if without_own {
            whole.add([0, 0], -whole.at([0, 0]));
        }
        let stencil = Stencil::from_taps(grid.shape, boundary, &whole.taps());
        let mut operator = Self::convolving(stencil.clone(), direction, own.is_even());
        if without_own && boundary == Boundary::Reflecting {
            let node = |place: usize| [place % grid.shape[0], place / grid.shape[0]].map(|index| index as i64);
            operator.diagonal = Some((0..grid.stored()).map(|place| -whole.mirrored_weight(node(place))).collect());
        } else if boundary == Boundary::Wall && direction == Direction::ToFocal {
            let inside: Vec<f64> = (0..grid.stored()).map(|place| f64::from(graph.space.has_place(place))).collect();
            let (mass, mut kept) = (taps.iter().map(|tap| tap.weight).sum::<f64>(), inside.clone());
            Self::convolving(stencil, Direction::FromFocal, true).apply(&inside, &mut kept);
            operator.diagonal = Some(kept.iter().map(|kept| (mass - kept).max(0.0)).collect());
        }
        Ok(operator)
    }

    /// The sum over patches, or over nodes under any kernel.
    pub fn on_places(graph: &Graph, kernel: usize, direction: Direction, without_own: bool) -> Result<Self> {
        let coupling = Coupling::new(graph, kernel, Direction::FromFocal)?;
        let at_wall = graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Wall);
        let matrix =
            Matrix::new(graph.space.places(), &format!("kernel {}", graph.kernels[kernel].name), |place, row| {
                coupling.row(place, |other, weight| {
                    row.extend((!without_own || other != place).then_some((other, weight)))
                });
                row.extend((at_wall && direction == Direction::ToFocal).then(|| (place, coupling.outside(place))));
                Ok(())
            })?;
        Ok(Self::new(Form::Matrix(matrix, direction)))
    }

    /// The sum over listed sites, each with its share of the space.
    pub fn on_sites(
        graph: &Graph,
        kernel: usize,
        domain: &Domain,
        points: &[Point],
        without_own: bool,
    ) -> Result<Self> {
        Ok(Self::new(Form::Matrix(sites::matrix(graph, kernel, domain, points, without_own)?, Direction::FromFocal)))
    }

    /// A stationary kernel's weights on an unbounded grid of these cells, as far as they matter to this one.
    pub fn taps_on_cells(graph: &Graph, kernel: usize, grid: &Grid) -> Result<Vec<Tap>> {
        Ok(cells::stencil(graph, kernel, grid)?.taps())
    }

    /// The same sum with a further factor for each place that is summed over.
    pub fn weighted(mut self, factors: &[f64]) -> Self {
        let before = self.before.get_or_insert_with(|| vec![1.0; factors.len()]);
        before.iter_mut().zip(factors).for_each(|(before, factor)| *before *= factor);
        self
    }

    pub fn apply(&mut self, input: &[f64], out: &mut [f64]) {
        let (mut input, weighted) = (input, &mut self.weighted);
        if let Some(before) = &self.before {
            weighted.clear();
            weighted.extend(
                input.iter().zip(before).map(|(value, &factor)| if factor == 0.0 { 0.0 } else { value * factor }),
            );
            input = weighted;
        }
        match &mut self.form {
            Form::Scalar(weight) => out[0] = *weight * input[0],
            Form::Convolution(convolution) => convolution.apply(input, out),
            Form::Matrix(matrix, Direction::FromFocal) => matrix.apply(input, out),
            Form::Matrix(matrix, Direction::ToFocal) => matrix.apply_transposed(input, out),
        }
        if let Some(diagonal) = &self.diagonal {
            out.iter_mut().zip(diagonal).zip(input).for_each(|((out, weight), value)| *out += weight * value);
        }
        if let Some(after) = &self.after {
            out.iter_mut().zip(after).for_each(|(out, factor)| *out *= factor);
        }
    }

    /// What a sum costs at one place, in evaluations of a plain unknown.
    pub fn cost(&self) -> f64 {
        match &self.form {
            Form::Scalar(_) => 0.0,
            Form::Convolution(convolution) => convolution.cost(),
            Form::Matrix(matrix, _) => matrix.cost(),
        }
    }

    /// The sum of ones, if it is sure to be the same at every place.
    pub fn uniform_mass(&self) -> Option<f64> {
        match (&self.form, &self.before, &self.after, &self.diagonal) {
            (Form::Convolution(convolution), None, None, None) if convolution.is_spectral() => {
                convolution.has_images().then(|| convolution.mass())
            }
            _ => None,
        }
    }

    /// Whether it is taken by Fourier transform, whose round-off is [`NOISE`] of the largest result.
    pub fn is_spectral(&self) -> bool {
        matches!(&self.form, Form::Convolution(convolution) if convolution.is_spectral())
    }

    /// Keeps the digits of values down to `depth` times the largest. Gives the share below which results are round-off.
    pub fn keep_digits(&mut self, depth: f64) -> f64 {
        match &mut self.form {
            Form::Convolution(convolution) => convolution.keep_digits(depth),
            Form::Scalar(_) | Form::Matrix(..) => 0.0,
        }
    }

    /// For a preconditioner: the part of the sum at each place that can be treated as that place's own. For a
    /// convolution this is the whole mass, and [`Self::resolve`] deals with the rest.
    pub fn local_part(&self, places: usize) -> Vec<f64> {
        let mut part = match &self.form {
            Form::Scalar(weight) => vec![*weight],
            Form::Convolution(convolution) => vec![convolution.mass(); places],
            Form::Matrix(matrix, _) => matrix.diagonal(),
        };
        for factors in [&self.before, &self.after].into_iter().flatten() {
            part.iter_mut().zip(factors).for_each(|(part, factor)| *part *= factor);
        }
        part
    }

    /// For a preconditioner: spreads values as an implicit step would, in which they make so many `jumps` by the kernel.
    /// Does nothing unless this is a convolution.
    pub fn resolve(&mut self, jumps: f64, has_tail: bool, vector: &mut [f64]) {
        if let Form::Convolution(convolution) = &mut self.form {
            convolution.resolve(jumps, has_tail, vector);
        }
    }
}
