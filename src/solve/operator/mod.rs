//! Kernels as linear operators on the values at places.
//!
//! An [`Operator`] takes one kernel sum at every place at once. A kernel that depends on the offset alone is a
//! convolution with a [`Stencil`], summed directly or by Fourier transform. So is one that is such a kernel times a
//! factor for each of the two places. Any other is a matrix. All give the same sum but for round-off.

mod cells;
mod convolution;
mod direct;
mod extent;
mod factors;
mod fourier;
mod matrix;
mod sites;
mod spreading;
mod stencil;
mod tuning;
mod usage;

pub use convolution::has_tail;
pub use extent::Extent;
pub use fourier::{NOISE, fast_length};
pub use sites::weight as site_weight;
pub use stencil::Stencil;
pub use usage::{is_convolution, is_used};

use super::grid::Grid;
use crate::error::Result;
use crate::graph::{Coupling, Direction, Formula, Graph, KernelForm, KernelId, StencilEntry};
use crate::space::{Boundary, Domain, PlaceId, Point};
use convolution::Convolution;
use factors::SeparatedKernel;
use matrix::{KernelMatrix, RowEntry};

/// `FromFocal` gives Σ K(here, there) f(there), and `ToFocal` Σ K(there, here) f(there).
pub struct Operator {
    form: OperatorForm,
    /// Factors for the values before and after the sum.
    before: Option<Vec<f64>>,
    after: Option<Vec<f64>>,
    /// A further weight between each place and itself.
    diagonal: Option<Vec<f64>>,
    /// Room for the input times `before`.
    weighted: Vec<f64>,
}

enum OperatorForm {
    /// There is only one place.
    Scalar(f64),
    Convolution(Box<Convolution>),
    Matrix(KernelMatrix, Direction),
}

impl Operator {
    fn new(form: OperatorForm) -> Self {
        Self { form, before: None, after: None, diagonal: None, weighted: Vec::new() }
    }

    fn convolving(stencil: Stencil, direction: Direction, is_even: bool) -> Self {
        Self::new(match direction {
            _ if stencil.shape == [1, 1] => OperatorForm::Scalar(stencil.mass()),
            Direction::FromFocal => OperatorForm::Convolution(Box::new(Convolution::new(stencil))),
            Direction::ToFocal => OperatorForm::Convolution(Box::new(Convolution::transposed(stencil, is_even))),
        })
    }

    /// The integral over a line or plane, by length or area, of a function given by its mean on each cell. The function
    /// has to be 0 outside an outline, or be [weighted](Self::weighted).
    pub fn on_cells(graph: &Graph, kernel: KernelId, grid: &Grid, direction: Direction) -> Result<Self> {
        if graph.kernels[kernel].is_stationary() {
            let is_even = graph.kernels[kernel].is_even();
            return Ok(Self::convolving(cells::stencil(graph, kernel, grid)?, direction, is_even));
        }
        let Some(SeparatedKernel { focal, offset, other }) = SeparatedKernel::of(graph, kernel) else {
            return Ok(Self::new(OperatorForm::Matrix(cells::matrix(graph, kernel, grid)?, direction)));
        };

        let mut stationary = graph.clone();
        stationary.kernels[kernel].form = KernelForm::Formula { formula: offset, within: None };
        // A factor that is a plain number has gone with the offset, which leaves a 1 here.
        let averages = |formula: &Formula| {
            let averages = grid.averages(graph, formula);
            match averages.iter().find(|value| !value.is_finite()) {
                Some(&value) => Err(graph.bad_weight(kernel, value, "in part of the space")),
                None => Ok(formula.as_number().is_none().then_some(averages)),
            }
        };
        let (before, after) = match direction {
            Direction::FromFocal => (other, focal),
            Direction::ToFocal => (focal, other),
        };
        Ok(Self {
            before: averages(&before)?,
            after: averages(&after)?,
            ..Self::on_cells(&stationary, kernel, grid, direction)?
        })
    }

    /// The sum over the nodes of a lattice. At a wall, what would leave arrives where it set out.
    pub fn on_nodes(
        graph: &Graph,
        kernel: KernelId,
        grid: &Grid,
        direction: Direction,
        without_own: bool,
    ) -> Result<Self> {
        if !graph.kernels[kernel].is_stationary() {
            return Self::on_places(graph, kernel, direction, without_own);
        }
        let boundary = grid.domain.boundary;
        let taps = graph.stencil(kernel)?;
        let mut whole = Stencil::from_taps(grid.cells, boundary, &taps);
        if without_own {
            whole.add([0, 0], -whole.at([0, 0]));
        }
        // The grid may store just one node along an axis on which nothing varies.
        let stencil = Stencil::from_taps(grid.shape, boundary, &whole.taps());
        let is_even = graph.kernels[kernel].is_even();
        let mut operator = Self::convolving(stencil.clone(), direction, is_even);

        if without_own && boundary == Boundary::Reflecting {
            let node = |place: usize| [place % grid.shape[0], place / grid.shape[0]].map(|index| index as i64);
            operator.diagonal = Some((0..grid.stored()).map(|place| -whole.mirrored_weight(node(place))).collect());
        } else if boundary == Boundary::Wall && direction == Direction::ToFocal {
            let mass: f64 = taps.iter().map(|tap| tap.weight).sum();
            let inside: Vec<f64> =
                PlaceId::all(grid.stored()).map(|place| f64::from(graph.space.has_place(place))).collect();
            let mut landing_inside = inside.clone();
            Self::convolving(stencil, Direction::FromFocal, is_even).apply(&inside, &mut landing_inside);
            operator.diagonal = Some(landing_inside.iter().map(|landing| (mass - landing).max(0.0)).collect());
        }
        Ok(operator)
    }

    /// The sum over patches, or over nodes under any kernel.
    pub fn on_places(graph: &Graph, kernel: KernelId, direction: Direction, without_own: bool) -> Result<Self> {
        let coupling = Coupling::new(graph, kernel, Direction::FromFocal)?;
        let has_wall = graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Wall);
        let what = format!("kernel {}", graph.kernels[kernel].name);
        let matrix = KernelMatrix::new(graph.space.places(), &what, |index, row| {
            let place = PlaceId::new(index);
            coupling.row(place, |other, weight| {
                if !without_own || other != place {
                    row.push(RowEntry { column: other.index(), weight });
                }
            });
            if has_wall && direction == Direction::ToFocal {
                row.push(RowEntry { column: index, weight: coupling.outside(place) });
            }
            Ok(())
        })?;
        Ok(Self::new(OperatorForm::Matrix(matrix, direction)))
    }

    /// The sum over listed sites, each with its share of the space.
    pub fn on_sites(
        graph: &Graph,
        kernel: KernelId,
        domain: &Domain,
        points: &[Point],
        without_own: bool,
    ) -> Result<Self> {
        Ok(Self::new(OperatorForm::Matrix(
            sites::matrix(graph, kernel, domain, points, without_own)?,
            Direction::FromFocal,
        )))
    }

    /// A stationary kernel's weights on an unbounded grid of these cells, as far as they matter to this one.
    pub fn taps_on_cells(graph: &Graph, kernel: KernelId, grid: &Grid) -> Result<Vec<StencilEntry>> {
        Ok(cells::stencil(graph, kernel, grid)?.taps())
    }

    /// The same sum with a further factor for each place that is summed over.
    pub fn weighted(mut self, factors: &[f64]) -> Self {
        let before = self.before.get_or_insert_with(|| vec![1.0; factors.len()]);
        multiply(before, factors);
        self
    }

    /// Writes the sum of the `input` at each place.
    pub fn apply(&mut self, input: &[f64], out: &mut [f64]) {
        let mut input = input;
        if let Some(before) = &self.before {
            // A factor of 0 wipes out even a value that is not finite.
            let weigh = |(value, &factor): (&f64, &f64)| if factor == 0.0 { 0.0 } else { value * factor };
            self.weighted.clear();
            self.weighted.extend(input.iter().zip(before).map(weigh));
            input = &self.weighted;
        }
        match &mut self.form {
            OperatorForm::Scalar(weight) => out[0] = *weight * input[0],
            OperatorForm::Convolution(convolution) => convolution.apply(input, out),
            OperatorForm::Matrix(matrix, Direction::FromFocal) => matrix.apply(input, out),
            OperatorForm::Matrix(matrix, Direction::ToFocal) => matrix.apply_transposed(input, out),
        }
        if let Some(diagonal) = &self.diagonal {
            for ((out, weight), value) in out.iter_mut().zip(diagonal).zip(input) {
                *out += weight * value;
            }
        }
        if let Some(after) = &self.after {
            multiply(out, after);
        }
    }

    /// The weight of every place in the sum at every place, row by row. None unless the operator is kept as a matrix,
    /// which it always is between patches.
    pub fn dense_matrix(&self) -> Option<Vec<f64>> {
        let (OperatorForm::Matrix(matrix, direction), None, None) = (&self.form, &self.diagonal, &self.after) else {
            return None;
        };
        let size = matrix.size();
        // A gap holds the sum of no input, which for an empty row is −0. So even the signs of zeros agree with `apply`.
        let mut gaps = vec![0.0; size];
        if *direction == Direction::FromFocal {
            matrix.apply(&vec![0.0; size], &mut gaps);
        }
        let mut dense: Vec<f64> = gaps.iter().flat_map(|&gap| std::iter::repeat_n(gap, size)).collect();

        for row in 0..size {
            for RowEntry { column, weight } in matrix.entries(row) {
                let (here, there) = match direction {
                    Direction::FromFocal => (row, column),
                    Direction::ToFocal => (column, row),
                };
                let factor = self.before.as_ref().map_or(1.0, |before| before[there]);
                dense[here * size + there] += weight * factor;
            }
        }
        Some(dense)
    }

    /// What a sum costs at one place, in evaluations of a plain unknown.
    pub fn cost(&self) -> f64 {
        match &self.form {
            OperatorForm::Scalar(_) => 0.0,
            OperatorForm::Convolution(convolution) => convolution.cost(),
            OperatorForm::Matrix(matrix, _) => matrix.cost(),
        }
    }

    /// The sum of ones, if it is sure to be the same at every place.
    pub fn uniform_mass(&self) -> Option<f64> {
        let OperatorForm::Convolution(convolution) = &self.form else { return None };
        let is_plain = self.before.is_none() && self.after.is_none() && self.diagonal.is_none();
        (is_plain && convolution.is_spectral() && convolution.has_images()).then(|| convolution.mass())
    }

    /// Whether it is taken by Fourier transform, whose round-off is [`NOISE`] of the largest result.
    pub fn is_spectral(&self) -> bool {
        matches!(&self.form, OperatorForm::Convolution(convolution) if convolution.is_spectral())
    }

    /// Keeps the digits of values down to `depth` times the largest. Gives the share below which results are round-off.
    pub fn keep_digits(&mut self, depth: f64) -> f64 {
        match &mut self.form {
            OperatorForm::Convolution(convolution) => convolution.keep_digits(depth),
            OperatorForm::Scalar(_) | OperatorForm::Matrix(..) => 0.0,
        }
    }

    /// For a preconditioner: the part of the sum at each place that can be treated as that place's own. For a
    /// convolution this is the whole mass, and [`Self::resolve`] deals with the rest.
    pub fn local_part(&self, places: usize) -> Vec<f64> {
        let mut part = match &self.form {
            OperatorForm::Scalar(weight) => vec![*weight],
            OperatorForm::Convolution(convolution) => vec![convolution.mass(); places],
            OperatorForm::Matrix(matrix, _) => matrix.diagonal(),
        };
        if let Some(before) = &self.before {
            multiply(&mut part, before);
        }
        if let Some(after) = &self.after {
            multiply(&mut part, after);
        }
        part
    }

    /// For a preconditioner: spreads values as an implicit step would, in which they make so many `jumps` by the
    /// kernel. Does nothing unless this is a convolution.
    pub fn resolve(&mut self, jumps: f64, has_tail: bool, vector: &mut [f64]) {
        if let OperatorForm::Convolution(convolution) = &mut self.form {
            convolution.resolve(jumps, has_tail, vector);
        }
    }
}

fn multiply(values: &mut [f64], factors: &[f64]) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    }
}
