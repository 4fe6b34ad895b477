//! An ensemble beside its deterministic limit.

use super::bins::Bins;
use super::error::CallError;
use super::model::Model;
use super::summary::Summary;
use crate::error::{Error, Result, caps};
use crate::graph::Family;
use crate::results::{Cell, GridFields, Row, Table, Times};
use crate::space::Space;
use std::ops::ControlFlow;

/// Gathers the rows of a [`Solver`](crate::Solver) and of a [`Simulator`](crate::Simulator) that share their times.
///
/// A row that does not fit, such as the last one of a replicate that stops early, ends the run. Asking for the results
/// then gives the error.
///
/// ```
/// use ecoc::{Comparison, Model, Simulator, Solver, Times};
/// let (model, times) = (Model::parse("states A\n A -> 0 at 1\n init A = 1e4")?, Times::new(1.0, None)?);
/// let mut comparison = Comparison::new(&model, times, &[])?;
/// Solver::new(&model, times).run(|row| comparison.add_limit(&row))?;
/// Simulator::new(&model, times).run(1..=20, |sample| comparison.add_run(&sample.row))?;
/// assert!(comparison.rms_error()? < 100.0);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Comparison {
    model: Model,
    times: Times,
    summary: Summary,
    /// The rows so far of the replicate under way.
    run: Vec<f64>,
    /// The solver's rows, one after another.
    limit: Vec<f64>,
    binned: Vec<Binned>,
    /// What was wrong with the first row that did not fit.
    fault: Option<Error>,
}

/// The comparison in each of some bins.
#[derive(Clone, Debug)]
struct Binned {
    bins: Bins,
    /// Indexed by row, state and bin.
    cells: Vec<BinnedCell>,
}

/// The runs' moments (Welford 1962) and the limit. A bin that no site fell in is left out of that replicate.
#[derive(Clone, Copy, Debug, Default)]
struct BinnedCell {
    count: f64,
    mean: f64,
    squares: f64,
    limit: f64,
}

impl BinnedCell {
    fn add(&mut self, value: f64) {
        if !value.is_nan() {
            let step = value - self.mean;
            self.count += 1.0;
            self.mean += step / self.count;
            self.squares += step * (value - self.mean);
        }
    }

    fn mean(&self) -> f64 {
        if self.count > 0.0 { self.mean } else { f64::NAN }
    }

    fn sd(&self) -> f64 {
        if self.count > 1.0 { (self.squares / (self.count - 1.0)).sqrt() } else { f64::NAN }
    }
}

impl Binned {
    /// Pairs the cells of the `index`th time with the row's values in the same bins.
    fn cells_with_values(&mut self, index: usize, row: &Row) -> Result<impl Iterator<Item = (&mut BinnedCell, f64)>> {
        let fields = row.fields.as_ref().ok_or(CallError::RowWithoutFields)?;
        let values = self.bins.gather(fields)?.values;
        Ok(self.cells.iter_mut().skip(index * values.len()).zip(values))
    }
}

impl Comparison {
    /// A comparison with no rows yet. `quantiles` are as for a [`Summary`].
    pub fn new(model: &Model, times: Times, quantiles: &[f64]) -> Result<Self> {
        let summary = Summary::new(&model.columns(), times.rows(), quantiles)?;
        Ok(Self {
            model: model.clone(),
            times,
            summary,
            run: Vec::new(),
            limit: Vec::new(),
            binned: Vec::new(),
            fault: None,
        })
    }

    /// Compares in each of these bins too. It comes before any row is added, and the rows then have to carry their fields.
    pub fn over(mut self, bins: Bins) -> Result<Self> {
        if !(self.limit.is_empty() && self.run.is_empty() && self.summary.replicates() == 0) {
            return Err(CallError::BinsAfterRows.into());
        }
        let cells = self.times.rows() as f64 * bins.values();
        caps::afford(cells * size_of::<BinnedCell>() as f64, "a comparison in every bin at every time")?;
        self.binned.push(Binned { bins, cells: vec![BinnedCell::default(); cells as usize] });
        Ok(self)
    }

    /// Adds the solver's next row, and gives what its observer should return.
    pub fn add_limit(&mut self, row: &Row) -> ControlFlow<()> {
        if self.fault.is_none() {
            self.fault = self.keep_limit(row).err();
        }
        self.flow()
    }

    /// Adds the simulator's next row, and gives what its observer should return.
    pub fn add_run(&mut self, row: &Row) -> ControlFlow<()> {
        if self.fault.is_none() {
            self.fault = self.keep_run(row).err();
        }
        self.flow()
    }

    fn flow(&self) -> ControlFlow<()> {
        if self.fault.is_none() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn keep_limit(&mut self, row: &Row) -> Result<()> {
        let index = self.index_of(row, self.limit.len())?;
        self.limit.extend(row.values);
        for binned in &mut self.binned {
            for (cell, value) in binned.cells_with_values(index, row)? {
                cell.limit = value;
            }
        }
        Ok(())
    }

    fn keep_run(&mut self, row: &Row) -> Result<()> {
        let index = self.index_of(row, self.run.len())?;
        self.run.extend(row.values);
        if index + 1 == self.times.rows() {
            self.summary.add(&self.run)?;
            self.run.clear();
        }
        for binned in &mut self.binned {
            for (cell, value) in binned.cells_with_values(index, row)? {
                cell.add(value);
            }
        }
        Ok(())
    }

    /// Which of the times a row is at. It has to be the row that follows `held` values.
    fn index_of(&self, row: &Row, held: usize) -> Result<usize> {
        let columns = self.width();
        if row.values.len() != columns {
            return Err(CallError::RowOfAnotherWidth { columns, given: row.values.len() }.into());
        }
        let index = held / columns;
        if index >= self.times.rows() || row.time != self.times.at(index) {
            return Err(CallError::RowOutOfTurn { time: row.time }.into());
        }
        Ok(index)
    }

    /// How many values a row has.
    fn width(&self) -> usize {
        self.model.states().len() + self.model.graph.observables.len()
    }

    fn require_complete(&self) -> Result<()> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        let is_solved = self.limit.len() == self.times.rows() * self.width();
        let is_simulated = self.run.is_empty() && self.summary.replicates() > 0;
        if is_solved && is_simulated { Ok(()) } else { Err(CallError::IncompleteComparison.into()) }
    }

    /// `t`, then for each column `A`: `A_mean`, `A_sd`, any quantiles, and `A_limit`.
    pub fn table(&self) -> Result<Table> {
        self.require_complete()?;
        let summary = self.summary.table();
        let names = self.model.columns();
        let per_column = summary.columns.len() / names.len();

        let mut table = Table::new(["t"]);
        for (statistics, name) in summary.columns.chunks(per_column).zip(&names) {
            table.columns.extend_from_slice(statistics);
            table.columns.push(format!("{name}_limit"));
        }
        for ((time, summarised), limits) in self.times.iter().zip(&summary.rows).zip(self.limit.chunks(names.len())) {
            let mut row = vec![Cell::from(time)];
            for (statistics, &limit) in summarised.chunks(per_column).zip(limits) {
                row.extend_from_slice(statistics);
                row.push(limit.into());
            }
            table.rows.push(row);
        }

        table.notes = summary.notes;
        if self.model.family() == Family::Counts && matches!(self.model.graph.space, Space::Lattice(_)) {
            table.notes.push(
                "note: on a lattice the limit is that of fast movement; at a fixed rate of movement the simulation \
                 stays a little way off, however large the lattice"
                    .into(),
            );
        }
        Ok(table)
    }

    /// The root mean square distance of single runs from the limit, over all times and states, divided by the
    /// model's `scale` if it has one.
    pub fn rms_error(&self) -> Result<f64> {
        self.require_complete()?;
        let summary = self.summary.table().to_array();
        let count = self.summary.replicates() as f64;
        let states = self.model.states().len();
        let per_column = summary.ncols() / self.width();

        // The mean square distance is the square of the bias, plus the variance with n below the line.
        let mut total = 0.0;
        for (row, limits) in summary.outer_iter().zip(self.limit.chunks(self.width())) {
            for (state, limit) in limits[..states].iter().enumerate() {
                let mean = row[state * per_column];
                let sd = row[state * per_column + 1];
                let variance = if count > 1.0 { sd * sd * (count - 1.0) / count } else { 0.0 };
                total += (mean - limit).powi(2) + variance;
            }
        }
        Ok((total / (self.times.rows() * states) as f64).sqrt() / self.model.scale().unwrap_or(1.0))
    }

    /// The mean, standard deviation and limit at one row, in the bins of the `nth` call of [`over`](Self::over).
    /// Both are counted from 0.
    pub fn fields(&self, nth: usize, row: usize) -> Result<[GridFields; 3]> {
        self.require_complete()?;
        let missing = || CallError::NoSuchBinnedRow { nth, row };
        let Binned { bins, cells } = self.binned.get(nth).ok_or_else(missing)?;
        let cells = cells.chunks(cells.len() / self.times.rows()).nth(row).ok_or_else(missing)?;
        let mean = bins.layers(cells.iter().map(BinnedCell::mean).collect());
        let sd = bins.layers(cells.iter().map(BinnedCell::sd).collect());
        let limit = bins.layers(cells.iter().map(|cell| cell.limit).collect());
        Ok([mean, sd, limit])
    }

    /// The least-squares slope of log error against log size, from pairs of size and error.
    /// None unless all are above zero and there are two different sizes.
    pub fn exponent(errors: &[[f64; 2]]) -> Option<f64> {
        let log_sizes = centred(errors.iter().map(|[size, _]| size.ln()).collect());
        let log_errors = centred(errors.iter().map(|[_, error]| error.ln()).collect());
        let sum_of_squares: f64 = log_sizes.iter().map(|x| x * x).sum();
        let sum_of_products: f64 = log_sizes.iter().zip(&log_errors).map(|(x, y)| x * y).sum();
        let slope = sum_of_products / sum_of_squares;

        // Rounding can leave equal sizes a little way from their mean, so a finite slope is not enough.
        let [first_size, _] = errors.first()?;
        let sizes_differ = errors.iter().any(|[size, _]| size != first_size);
        (slope.is_finite() && sizes_differ).then_some(slope)
    }
}

/// Each value less their mean.
fn centred(values: Vec<f64>) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.into_iter().map(|value| value - mean).collect()
}
