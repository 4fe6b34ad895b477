//! `ecoc report`.

use super::compare::{CompareOptions, Compared, Comparer};
use super::options::{ModelOptions, count, number};
use super::progress::{self, Progress};
use super::sweep::Sweep;
use super::{Outcome, companion, note, print};
use crate::output::plot;
use crate::output::plot::pictures::{Request, StudyPicture, Subject};
use crate::output::report::Page;
use crate::output::table::exact;
use ecoc::{ErrorKind, GraphFormat, Model, Notation, Times};
use std::time::Instant;

/// Write one web page with the model, its rate-graph, its equations, and simulations beside the limit
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc report models/savanna.eco --until 200 --out savanna.html
  ecoc report models/ring.eco --until 50 --replicates 100 --seed 1 --out ring.html")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The last time
    #[arg(long, value_name = "T", default_value = "10", value_parser = number)]
    until: f64,
    /// The time between rows [default: T/100]
    #[arg(long, value_name = "DT", value_parser = number)]
    every: Option<f64>,
    #[command(flatten)]
    compare: CompareOptions,
    /// How many threads to use, which changes no result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = count)]
    threads: Option<u64>,
    /// The columns to draw, or a trait [default: the states]
    #[arg(long, value_name = "A,B", value_parser = super::options::name, value_delimiter = ',')]
    show: Vec<String>,
}

pub fn run(args: Args) -> Outcome {
    let (times, model) = (Times::new(args.until, args.every)?, args.model.load()?);
    let subject =
        Subject { model: &model, times, varied: Vec::new(), replicates: args.compare.replicates, stops: false };
    let picture = StudyPicture::new(&Request { show: &args.show, ..Request::default() }, subject)?;
    let mut page = Page::new(&args.model.model.file_name().unwrap_or_default().to_string_lossy());
    page.add("h2", "Model");
    page.add("pre", model.text());
    for (name, values) in &args.model.settings.set {
        let values: Vec<String> = values.iter().map(|&value| exact(value)).collect();
        page.add("p", &format!("In this report, {name} = {}.", values.join(", ")));
    }
    page.add("h2", "Rate-graph");
    page.rate_graph(&model);
    page.add("pre", &model.rate_graph(GraphFormat::Text));
    page.add("h2", "Limit equations");
    let equations = model.equations(Notation::MathMl, args.compare.solver.average.map(Into::into));
    if let Some(equations) = or_explain(&mut page, equations)? {
        page.markup(&equations);
    }
    page.add("h2", "Simulation and limit");
    comparison(&mut page, &args, &model, times, picture)?;
    page.add("p", &format!("Made by ecoc {}.", companion::VERSION));
    print(&page.finish())
}

/// A model with no limit still has a page, which says why.
fn or_explain<T>(page: &mut Page, result: ecoc::Result<T>) -> Outcome<Option<T>> {
    match result {
        Err(error) if error.kind() != ErrorKind::Usage => {
            note(&format!("warning: a part of the report is missing: {error}"));
            page.add("pre", &format!("This part could not be made: {error}"));
            Ok(None)
        }
        result => Ok(Some(result?)),
    }
}

fn comparison(page: &mut Page, args: &Args, model: &Model, times: Times, mut picture: StudyPicture) -> Outcome {
    let (began, replicates, seed) = (Instant::now(), args.compare.replicates, args.compare.simulator.seed(None));
    let progress = Progress::new((replicates + 1) as f64 * times.rows() as f64, true);
    let comparer =
        Comparer { options: &args.compare, times, seed, picture: Some(&picture), binned: false, progress: &progress };
    let sweep = Sweep { threads: args.threads, ..Sweep::default() };
    sweep.size_pool();
    let compared = progress::show(&progress, || comparer.compare(model, sweep.threads()));
    let Some(Compared { comparison, table, case, account }) = or_explain(page, compared)? else { return Ok(()) };
    let error = plot::number(comparison.rms_error()?);
    let runs = if replicates == 1 { "One exact run".into() } else { format!("{replicates} exact runs") };
    let scaled = if model.scale().is_some() { ", divided by the scale," } else { "" };
    page.add(
        "p",
        &format!(
            "{runs} to t = {} from seed {seed}. The root mean square distance of a run from the limit{scaled} is {error}.",
            exact(times.until())
        ),
    );
    picture.add(case);
    page.figure(&picture.figure());
    for text in account.notes.iter().chain(&table.notes) {
        page.add("p", text);
        if text.starts_with("warning") {
            note(text);
        }
    }
    page.folded_table("The numbers", &table);
    if args.compare.simulator.stats {
        note(&account.line(began));
    }
    Ok(())
}
