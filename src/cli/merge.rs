//! `ecoc merge`.

use super::study::{Canvas, Journal, KeptFields, Plan, ResultOptions, Results};
use super::{Failure, Outcome, companion, outputs};
use ecoc::Model;
use std::path::PathBuf;

/// Join the parts of a sharded study into what one run would have written
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc simulate models/savanna.eco --until 50 --replicates 100 --seed 1 --shard 1/2 --out 1.part
  ecoc simulate models/savanna.eco --until 50 --replicates 100 --seed 1 --shard 2/2 --out 2.part
  ecoc merge 1.part 2.part --out savanna.csv --plot savanna.png")]
pub struct Args {
    /// The files that --shard wrote, in any order
    #[arg(required = true)]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    results: ResultOptions,
}

pub fn run(args: Args) -> Outcome {
    outputs::protect(args.parts.iter().cloned())?;
    let mut parts = args.parts.iter().map(|path| Journal::open(path)).collect::<Outcome<Vec<_>>>()?;
    parts.sort_by_key(|part| part.shard.index);
    check(&parts).map_err(Failure::run)?;
    let plan = &parts[0].plan;
    outputs::protect(plan.origin["model_file"].as_str().map(PathBuf::from))?;
    let canvas = match args.results.picture.plot.plot {
        Some(_) => Canvas::new(&args.results.picture, plan, &model_of(plan)?)?,
        None => None,
    };
    let needs_fields = args.results.fields.is_some() || canvas.as_ref().is_some_and(|own| own.picture.needs_fields());
    if needs_fields && plan.fields != KeptFields::All {
        return Err(Failure::usage(
            "the parts hold no spatial state, as they were made without --keep-fields; --picture series needs none",
        ));
    }
    companion::replace(Some(plan.record()));
    let mut results = Results::new(plan, &args.results, canvas)?;
    parts.iter().try_for_each(|part| part.replay(|entry| results.see(entry)))?;
    results.finish()
}

/// The parts are in the order of their shards.
fn check(parts: &[Journal]) -> Result<(), String> {
    let (first, name) = (&parts[0], |part: &Journal| part.path.display().to_string());
    for part in parts {
        let other_split = (part.shard.of != first.shard.of)
            .then(|| format!("it is one of {}, not {}", part.shard.of, first.shard.of));
        if let Some(difference) = first.plan.difference(&part.plan).or(other_split) {
            return Err(format!("{} is from another study than {}: {difference}", name(part), name(first)));
        }
        if !part.is_complete() {
            return Err(format!(
                "{} is unfinished or damaged; run shard {} again with --resume",
                name(part),
                part.shard
            ));
        }
    }
    if let Some([one, other]) = parts.array_windows().find(|[one, other]| one.shard == other.shard) {
        return Err(format!("shard {} is given twice, as {} and {}", one.shard, name(one), name(other)));
    }
    let is_missing = |index: &u64| parts.binary_search_by_key(index, |part| part.shard.index).is_err();
    let missing: Vec<String> =
        (1..=first.shard.of).filter(is_missing).take(20).map(|index| index.to_string()).collect();
    match first.shard.of - parts.len() as u64 {
        0 => Ok(()),
        1 => Err(format!("shard {}/{} is missing", missing[0], first.shard.of)),
        many => {
            let more = if many > missing.len() as u64 { ", …" } else { "" };
            Err(format!("{many} of the {} shards are missing: {}{more}", first.shard.of, missing.join(", ")))
        }
    }
}

/// From its file if that is still as it was, since data files are found from there; otherwise from the parts' copy.
fn model_of(plan: &Plan) -> Outcome<Model> {
    let [file, text] = ["model_file", "model_text"].map(|key| plan.origin[key].as_str().unwrap_or_default());
    let parameters = plan.settings().parameters();
    let from_file = Model::load_with(file, &parameters).ok().filter(|model| model.text() == text);
    let model = from_file.map_or_else(|| Model::parse(text)?.with_all(&parameters), Ok);
    let model = model.map_err(|error| {
        Failure::run(format!("a picture needs {file} and its data, as the shards had them:\n{error}"))
    })?;
    outputs::protect(model.inputs())?;
    Ok(model)
}
