//! `ecoc simulate`.

use super::options::{ModelOptions, TimeOptions, count, number};
use super::study::{Account, Observer, Plan, StudyOptions, Task};
use super::{Failure, Outcome, companion, note};
use crate::output::table::exact;
use ecoc::{Method, Model, Simulator, Times};
use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

/// Simulate the model exactly
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc simulate models/savanna.eco --until 500 --plot savanna.png
  ecoc simulate models/ring.eco --until 50 --replicates 100 --quantiles 0.05,0.95 --out ring.csv
  ecoc simulate models/grass_forest.eco --until 1e4 --vary N=20,40,80 --stop-when 'F == 0'")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    time: TimeOptions,
    /// How many independent runs
    #[arg(long, value_name = "R", default_value = "1", value_parser = count)]
    replicates: u64,
    #[command(flatten)]
    simulator: SimulatorOptions,
    /// Give each column's mean and standard deviation over the replicates, in place of their rows
    #[arg(long)]
    summary: bool,
    /// End a replicate at the moment when this first holds, as in 'F == 0'
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    stop_when: Option<String>,
    #[command(flatten)]
    study: StudyOptions,
}

#[derive(clap::Args)]
pub struct SimulatorOptions {
    /// The seed of the random numbers [default: drawn, and shown]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// How events are drawn; both ways are exact
    #[arg(long, default_value = "auto")]
    method: MethodChoice,
    /// A fixed step for traits [default: each path takes the steps that it needs]
    #[arg(long, value_name = "STEP", value_parser = number)]
    dt: Option<f64>,
    /// Summarise, with these quantiles too, as in 0.05,0.5,0.95
    #[arg(long, value_name = "P,…", value_delimiter = ',', value_parser = probability)]
    pub quantiles: Vec<f64>,
    /// Show the number of events, the seconds taken and the method
    #[arg(long)]
    pub stats: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum MethodChoice {
    /// The fastest engine that suits the model
    Auto,
    /// Gillespie's direct method: the plain reference
    Direct,
}

fn probability(text: &str) -> Result<f64, String> {
    Some(number(text)?).filter(|value| (0.0..=1.0).contains(value)).ok_or_else(|| "a probability is from 0 to 1".into())
}

impl SimulatorOptions {
    /// The seed that was given, or else that of an earlier run, or else a new one.
    pub fn seed(&self, earlier: Option<u64>) -> u64 {
        let seed = self.seed.or(earlier).unwrap_or_else(|| RandomState::new().hash_one(0) % 1_000_000_000);
        if self.seed.is_none() {
            note(&format!("seed={seed} (add --seed {seed} to repeat this run)"));
        }
        companion::remember_seed(seed, self.seed.is_none());
        seed
    }

    pub fn simulator(&self, model: &Model, times: Times, seed: u64) -> Simulator {
        let method = if self.method == MethodChoice::Auto { Method::Auto } else { Method::Direct };
        self.dt.into_iter().fold(Simulator::new(model, times).seed(seed).method(method), Simulator::dt)
    }

    fn arguments(&self) -> Vec<String> {
        let method = (self.method == MethodChoice::Direct).then(|| "--method=direct".into());
        method.into_iter().chain(self.dt.map(|dt| format!("--dt={}", exact(dt)))).collect()
    }
}

pub fn run(args: Args) -> Outcome {
    let (options, began, times) = (&args.simulator, Instant::now(), args.time.times()?);
    if args.study.shard.is_some() && options.seed.is_none() {
        return Err(Failure::usage("--shard needs --seed, and the same one for every shard"));
    }
    let (model, earlier) = (args.study.sweep.load(&args.model)?, args.study.earlier()?);
    let simulator = |model: &Model, seed| {
        args.stop_when.as_deref().into_iter().try_fold(options.simulator(model, times, seed), Simulator::stop_when)
    };
    // A bad condition is reported before anything is written.
    simulator(&model, 0)?;
    let seed = options.seed(earlier.as_ref().and_then(|earlier| earlier.plan.seed));
    let plan = Plan {
        seed: Some(seed),
        replicates: args.replicates,
        summary: args.summary || !options.quantiles.is_empty(),
        quantiles: options.quantiles.clone(),
        stop_when: args.stop_when.clone(),
        options: options.arguments(),
        ..args.study.plan(&model, &args.model, args.time)?
    };
    let engine = |task: Task, observer: &mut Observer| {
        let simulator = simulator(task.model, seed)?.threads(task.threads).fields(task.fields);
        let done = simulator.run(task.replicates, |sample| observer(sample.replicate, sample.row, sample.stopped))?;
        Ok(Account::from(done))
    };
    let account = args.study.run(plan, &model, earlier, &engine)?;
    if options.stats {
        note(&account.line(began));
    }
    Ok(())
}
