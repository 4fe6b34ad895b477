//! `ecoc compare`.

use super::options::{ModelOptions, TableOptions, TimeOptions, count};
use super::parallel::{Emit, in_order};
use super::plot::PictureOptions;
use super::progress::{self, Progress};
use super::simulate::SimulatorOptions;
use super::solve::SolverOptions;
use super::study::Account;
use super::sweep::{Notes, Sweep, new_warnings};
use super::{Failure, Outcome, note, outputs};
use crate::output::fields::FieldsWriter;
use crate::output::plot::pictures::{self, Case, SITES_IN_A_BIN, StudyPicture, Subject};
use ecoc::{Bins, Cell, Comparison, Family, Fields, Model, Row, Table};
use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Instant;

/// Bins along a line, along the longer side of a plane, and along a trait.
const LINE_BINS: u64 = 100;
const PLANE_BINS: u64 = 32;
/// Points are usually far fewer than sites or nodes.
const STAND_BINS: u64 = 12;
const TRAIT_BINS: u64 = 32;

/// Set an ensemble of simulations beside the limit, or measure how the gap closes with size
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc compare models/savanna.eco --until 200 --plot savanna.png
  ecoc compare models/ring.eco --until 50 --fields ring.csv --plot ring.svg
  ecoc compare models/grass_forest.eco --until 10 --replicates 400 --vary N=1e3,1e4,1e5")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    time: TimeOptions,
    #[command(flatten)]
    compare: CompareOptions,
    #[command(flatten)]
    sweep: Sweep,
    #[command(flatten)]
    table: TableOptions,
    /// Write the comparison in each bin of the space (with no space, of the trait), as CSV or .npz
    #[arg(long, value_name = "FILE")]
    fields: Option<PathBuf>,
    /// A comparison is always a summary
    #[arg(long, hide = true)]
    summary: bool,
    #[command(flatten)]
    picture: PictureOptions,
}

#[derive(clap::Args)]
pub struct CompareOptions {
    /// How many independent runs
    #[arg(long, value_name = "R", default_value = "20", value_parser = count)]
    pub replicates: u64,
    #[command(flatten)]
    pub simulator: SimulatorOptions,
    #[command(flatten)]
    pub solver: SolverOptions,
    /// Bins along an axis, for the comparison in space [default: 100 on a line, 12 for points in a plane, or 32]
    #[arg(long, value_name = "N", value_parser = count)]
    bins: Option<u64>,
}

/// How to compare each case.
pub struct Comparer<'a> {
    pub options: &'a CompareOptions,
    pub times: ecoc::Times,
    pub seed: u64,
    pub picture: Option<&'a StudyPicture>,
    /// Whether the comparison in space is wanted even if the picture has no use for it.
    pub binned: bool,
    pub progress: &'a Progress,
}

pub struct Compared {
    pub comparison: Comparison,
    pub table: Table,
    pub case: Case,
    pub account: Account,
}

impl Comparer<'_> {
    pub fn compare(&self, model: &Model, threads: usize) -> ecoc::Result<Compared> {
        let Self { options, times, .. } = *self;
        let filmed = self.picture.filter(|picture| picture.needs_fields());
        let bins = self.bins(model, self.binned || filmed.is_some() && options.replicates > 1);
        let comparison = Comparison::new(model, times, &options.simulator.quantiles)?;
        let mut comparison = bins.iter().flatten().cloned().try_fold(comparison, Comparison::over)?;
        let fields = filmed.is_some() || self.binned;
        let mut paths = [if options.replicates > 1 { "first run" } else { "simulation" }, "limit"].map(|title| Path {
            table: Table::new(std::iter::once("t".into()).chain(model.columns())),
            film: filmed.map(|picture| picture.film(title, model)),
        });
        let notes = options.solver.solver(model, times).fields(fields).run(|row| {
            paths[1].add(&row);
            self.progress.advance(1);
            comparison.add_limit(&row)
        })?;
        let simulator = options.simulator.simulator(model, times, self.seed).threads(threads).fields(fields);
        let done = simulator.run(1..=options.replicates, |sample| {
            if sample.replicate == 1 {
                paths[0].add(&sample.row);
            }
            self.progress.advance(1);
            comparison.add_run(&sample.row)
        })?;
        let table = comparison.table()?;
        let mean = filmed.filter(|_| options.replicates > 1).map(|picture| {
            let mut film = picture.film("mean of runs", model);
            for (row, time) in times.iter().enumerate() {
                let mean = |nth| comparison.fields(nth, row).ok().map(|[mean, ..]| mean);
                if film.wants(row) {
                    let has_space = bins[0].is_some();
                    film.add_binned(time, mean(0).filter(|_| has_space), mean(has_space.into()));
                }
            }
            film
        });
        let mut account = Account { notes, ..Account::default() };
        account.join(done.into());
        let [run, limit] = paths;
        let case = Case {
            run: Some(run.table),
            ensemble: (options.replicates > 1).then(|| table.clone()),
            limit: Some(limit.table),
            films: [run.film, mean, limit.film].into_iter().flatten().collect(),
            ..Case::default()
        };
        Ok(Compared { comparison, table, case, account })
    }

    /// Those of the space, and those of a trait.
    fn bins(&self, model: &Model, wanted: bool) -> [Option<Bins>; 2] {
        let cells = |default| self.options.bins.unwrap_or(default) as usize;
        let space = match model.extent().len() {
            // Patches have no order, so they are not pooled unless that is asked for.
            0 => cells(u32::MAX.into()),
            1 => cells(LINE_BINS),
            _ if model.family() == Family::Points => cells(STAND_BINS),
            _ => cells(PLANE_BINS),
        };
        let name = self.picture.and_then(StudyPicture::shown_trait).or(model.traits().first().map(String::as_str));
        [
            Bins::in_space(model, space, SITES_IN_A_BIN),
            name.and_then(|name| Bins::in_trait(model, name, cells(TRAIT_BINS))),
        ]
        .map(|bins| bins.filter(|_| wanted))
    }
}

/// One run, or the limit, as a picture needs it.
struct Path {
    table: Table,
    film: Option<pictures::Film>,
}

impl Path {
    fn add(&mut self, row: &Row) {
        if let Some((film, fields)) =
            self.film.as_mut().filter(|film| film.wants(self.table.rows.len())).zip(row.fields.as_ref())
        {
            film.add(row.time, fields);
        }
        self.table.rows.push(std::iter::once(&row.time).chain(row.values).map(|&value| value.into()).collect());
    }
}

pub fn run(args: Args) -> Outcome {
    let (began, times, sweep) = (Instant::now(), args.time.times()?, &args.sweep);
    let (model, replicates) = (sweep.load(&args.model)?, args.compare.replicates);
    let draws_errors = !sweep.vary.is_empty() && args.picture.picture.is_none() && !args.picture.plot.is_animated();
    let subject = Subject { model: &model, times, varied: sweep.varied(), replicates, stops: false };
    let mut picture = if draws_errors { None } else { args.picture.start(subject)? };
    let mut fields = args.fields_writer(&model)?;
    let seed = args.compare.simulator.seed(None);
    let progress = Progress::new(sweep.cases() as f64 * (replicates + 1) as f64 * times.rows() as f64, true);
    let empty = picture.clone();
    let (options, binned) = (&args.compare, fields.is_some());
    let comparer = Comparer { options, times, seed, picture: empty.as_ref(), binned, progress: &progress };
    // Threads go to the replicates of one case, unless those are too few to keep them busy.
    let threads = sweep.threads();
    let inner = if sweep.cases() == 1 || replicates >= 4 * threads as u64 { threads } else { 1 };
    let work = |case: u64, emit: &mut Emit<_>| {
        let compared = sweep.model(&model, case).and_then(|own| {
            let mut compared = comparer.compare(&own, inner)?;
            compared.account.notes.extend(new_warnings(&model, &own));
            Ok(compared)
        });
        let bytes = if binned || comparer.picture.is_some() { 1 << 26 } else { 1 << 20 };
        _ = emit((case, compared.map_err(|error| sweep.blame(case, error))), bytes);
    };
    let (mut table, mut errors, mut notes, mut total) =
        (Table::default(), Vec::new(), Notes::default(), Account::default());
    let see = |(index, compared): (u64, ecoc::Result<Compared>)| {
        let (Compared { comparison, table: own, case, account }, values) = (compared?, sweep.values(index));
        fields.as_mut().map_or(Ok(()), |writer| write_fields(writer, &comparison, times, &values))?;
        table = own;
        account.notes.iter().chain(&table.notes).for_each(|text| notes.add(sweep, index, text));
        total.count(&account);
        errors.push(comparison.rms_error()?);
        if let Some(picture) = &mut picture {
            picture.add(Case { values, ..case });
        }
        Ok(())
    };
    progress::show(&progress, || in_order(sweep.cases(), threads / inner, work, see))?;
    if !sweep.vary.is_empty() {
        table = errors_table(sweep, &errors);
    }
    table.notes = notes.lines();
    fields.map_or(Ok(()), |writer| outputs::finish(writer.finish()?))?;
    match &picture {
        Some(picture) => args.picture.finish(picture)?,
        None => args.picture.plot.draw(|_| Ok(pictures::convergence(&table)))?,
    }
    args.table.write(&table)?;
    if args.compare.simulator.stats {
        note(&total.line(began));
    }
    Ok(())
}

impl Args {
    fn fields_writer(&self, model: &Model) -> Outcome<Option<FieldsWriter>> {
        let Some(path) = &self.fields else { return Ok(None) };
        if Bins::in_space(model, 1, 0).is_none() && model.traits().is_empty() {
            return Err(Failure::usage("--fields compares in space or along a trait, and the model has neither"));
        }
        let layers = model.states().iter().flat_map(|name| ["mean", "sd", "limit"].map(|own| format!("{name}_{own}")));
        let keys = self.sweep.names().into_iter().chain(["t".into()]).collect();
        Ok(Some(FieldsWriter::new(outputs::create_at(path)?, path, keys, layers.collect())))
    }
}

fn write_fields(writer: &mut FieldsWriter, comparison: &Comparison, times: ecoc::Times, values: &[f64]) -> Outcome {
    for (row, time) in times.iter().enumerate() {
        let [mut all, sd, limit] = comparison.fields(0, row)?;
        let states = all.values.outer_iter().zip(sd.values.outer_iter()).zip(limit.values.outer_iter());
        let layers: Vec<_> = states.flat_map(|((mean, sd), limit)| [mean, sd, limit]).collect();
        all.values = ndarray::stack(ndarray::Axis(0), &layers).expect("the layers share their bins");
        writer.write(&[values, &[time]].concat(), &Fields::Grid(all))?;
    }
    Ok(())
}

/// The exponent is fitted against the first varied parameter, apart for each set of values of the others.
fn errors_table(sweep: &Sweep, errors: &[f64]) -> Table {
    let mut table = Table::new(sweep.names().into_iter().chain(["rms_error".into(), "exponent".into()]));
    let (sizes, mut exponents) = (&sweep.vary[0].values, HashMap::new());
    let others = errors.len() / sizes.len();
    for (case, &error) in errors.iter().enumerate() {
        let exponent = exponents.entry(case % others).or_insert_with_key(|&group| {
            let pairs =
                sizes.iter().zip(errors.iter().skip(group).step_by(others)).map(|(&size, &error)| [size, error]);
            Comparison::exponent(&pairs.collect::<Vec<_>>()).map_or("".into(), Cell::from)
        });
        let numbers = sweep.values(case as u64).into_iter().chain([error]).map(Cell::from);
        table.rows.push(numbers.chain([exponent.clone()]).collect());
    }
    table
}
