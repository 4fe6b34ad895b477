//! An ensemble beside its deterministic limit.

use super::{Bins, Summary};
use crate::space::Space;
use crate::{Cell, Error, Family, GridFields, Model, Result, Row, Table, Times, limits};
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
    limit: Vec<f64>,
    binned: Vec<Binned>,
    /// What was wrong with the first row that did not fit.
    fault: Option<Error>,
}

/// The same in each bin, indexed by row, state and bin.
#[derive(Clone, Debug)]
struct Binned {
    bins: Bins,
    cells: Vec<BinnedCell>,
}

/// Welford's running moments. A bin that no site fell in is left out of that replicate.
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
}

impl Binned {
    fn visit(&mut self, index: usize, row: &Row, mut visit: impl FnMut(&mut BinnedCell, f64)) -> Result<()> {
        let fields = row.fields.as_ref().ok_or_else(|| Error::usage("a comparison in bins needs rows with fields"))?;
        let values = self.bins.gather(fields)?.values;
        self.cells.iter_mut().skip(index * values.len()).zip(values).for_each(|(cell, value)| visit(cell, value));
        Ok(())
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
            return Err(Error::usage("a comparison has to be given its bins before any rows"));
        }
        let cells = self.times.rows() as f64 * bins.values();
        limits::afford(cells * size_of::<BinnedCell>() as f64, "a comparison in every bin at every time")?;
        self.binned.push(Binned { bins, cells: vec![BinnedCell::default(); cells as usize] });
        Ok(self)
    }

    /// Adds the solver's next row, and gives what its observer should return.
    pub fn add_limit(&mut self, row: &Row) -> ControlFlow<()> {
        self.add(row, self.limit.len(), |this, index| {
            this.limit.extend(row.values);
            this.binned.iter_mut().try_for_each(|binned| binned.visit(index, row, |cell, value| cell.limit = value))
        })
    }

    /// Adds the simulator's next row, and gives what its observer should return.
    pub fn add_run(&mut self, row: &Row) -> ControlFlow<()> {
        self.add(row, self.run.len(), |this, index| {
            this.run.extend(row.values);
            if index + 1 == this.times.rows() {
                this.summary.add(&this.run)?;
                this.run.clear();
            }
            this.binned.iter_mut().try_for_each(|binned| binned.visit(index, row, BinnedCell::add))
        })
    }

    /// Checks that a row is the one that follows `held` values, and hands its index to `keep`.
    fn add(&mut self, row: &Row, held: usize, keep: impl FnOnce(&mut Self, usize) -> Result<()>) -> ControlFlow<()> {
        let width = self.model.states().len() + self.model.graph.observables.len();
        let (index, given, time) = (held / width, row.values.len(), row.time);
        if self.fault.is_none() {
            self.fault = if given != width {
                Some(Error::usage(format!("the comparison has {width} columns, but a row has {given} values")))
            } else if index >= self.times.rows() || time != self.times.at(index) {
                Some(Error::usage(format!("a row at t = {time} is not the next of the comparison's times")))
            } else {
                keep(self, index).err()
            };
        }
        if self.fault.is_none() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn require_complete(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), Err)?;
        let is_solved = self.limit.len() == self.times.rows() * self.model.columns().len();
        if is_solved && self.run.is_empty() && self.summary.replicates() > 0 {
            return Ok(());
        }
        Err(Error::usage("a comparison needs every row of the limit, and of one or more replicates"))
    }

    /// `t`, then for each column `A`: `A_mean`, `A_sd`, any quantiles, and `A_limit`.
    pub fn table(&self) -> Result<Table> {
        self.require_complete()?;
        let (summary, names) = (self.summary.table(), self.model.columns());
        let each = summary.columns.len() / names.len();
        let columns = summary.columns.chunks(each).zip(&names);
        let columns = columns.flat_map(|(own, name)| own.iter().cloned().chain([format!("{name}_limit")]));
        let mut table = Table::new(std::iter::once("t".to_owned()).chain(columns));
        for ((time, row), limits) in self.times.iter().zip(&summary.rows).zip(self.limit.chunks(names.len())) {
            let cells =
                row.chunks(each).zip(limits).flat_map(|(own, &limit)| own.iter().cloned().chain([limit.into()]));
            table.rows.push(std::iter::once(Cell::from(time)).chain(cells).collect());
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
        let (summary, count) = (self.summary.table().to_array(), self.summary.replicates() as f64);
        let (states, width) = (self.model.states().len(), self.model.columns().len());
        let mut total = 0.0;
        for (row, limits) in summary.outer_iter().zip(self.limit.chunks(width)) {
            for (state, limit) in limits.iter().enumerate().take(states) {
                let [mean, sd] = [0, 1].map(|statistic| row[state * row.len() / width + statistic]);
                total += (mean - limit).powi(2) + if count > 1.0 { sd * sd * (count - 1.0) / count } else { 0.0 };
            }
        }
        Ok((total / (self.times.rows() * states) as f64).sqrt() / self.model.scale().unwrap_or(1.0))
    }

    /// The mean, standard deviation and limit at one row, in the bins of the `nth` call of [`over`](Self::over).
    /// Both are counted from 0.
    pub fn fields(&self, nth: usize, row: usize) -> Result<[GridFields; 3]> {
        self.require_complete()?;
        let missing = || Error::usage(format!("the comparison has no row {row} in a set of bins {nth}"));
        let Binned { bins, cells } = self.binned.get(nth).ok_or_else(missing)?;
        let cells = cells.chunks(cells.len() / self.times.rows()).nth(row).ok_or_else(missing)?;
        let statistics: [fn(&BinnedCell) -> f64; 3] = [
            |cell| if cell.count > 0.0 { cell.mean } else { f64::NAN },
            |cell| if cell.count > 1.0 { (cell.squares / (cell.count - 1.0)).sqrt() } else { f64::NAN },
            |cell| cell.limit,
        ];
        Ok(statistics.map(|statistic| bins.layers(cells.iter().map(statistic).collect())))
    }

    /// The least-squares slope of log error against log size, from pairs of size and error.
    /// None unless all are above zero and there are two different sizes.
    pub fn exponent(errors: &[[f64; 2]]) -> Option<f64> {
        let logs: Vec<[f64; 2]> = errors.iter().map(|pair| pair.map(f64::ln)).collect();
        let middle = [0, 1].map(|axis| logs.iter().map(|pair| pair[axis]).sum::<f64>() / logs.len() as f64);
        let [spread, together] =
            [0, 1].map(|axis| logs.iter().map(|pair| (pair[0] - middle[0]) * (pair[axis] - middle[axis])).sum::<f64>());
        Some(together / spread).filter(|slope| slope.is_finite() && errors.iter().any(|pair| pair[0] != errors[0][0]))
    }
}
