//! Random small models, each put to the checks that need no known answer. See docs/testing.md.
//!
//! `draw` turns a seed into a `recipe`, `render` writes that as text, and `checks` run it through a `trial`.

mod agreement;
mod checks;
mod child;
mod dice;
mod draw;
mod interpreter;
mod recipe;
mod reduce;
mod render;
mod settings;
mod tally;
mod trial;
mod variants;
mod worker;

use checks::CHECKS;
use child::{Child, Silence};
use settings::Settings;
use std::process::Command;
use std::sync::Mutex;
use tally::{Outcome, Tally, Verdict};

/// Set for the copies of this program that do the work.
const WORKER: &str = "ECOC_WORKER";

#[test]
fn a_sample_of_models_is_right_or_loud() {
    let tally = campaign(&Settings::new(0..30));
    assert_eq!(tally.wrong, []);
    assert!(tally.models(Verdict::Right) >= 18, "most models should be right, and not merely loud");
}

#[test]
#[ignore = "takes minutes; see docs/testing.md"]
fn long_run() {
    let settings = Settings::from_environment();
    if std::env::var_os(WORKER).is_some() {
        return worker::serve(&settings);
    }
    assert_eq!(campaign(&settings).wrong, []);
}

/// Shares the seeds among workers, and prints each disagreement as it comes and the tally at the end.
fn campaign(settings: &Settings) -> Tally {
    let seeds = Mutex::new(settings.seeds.clone());
    let began = std::time::Instant::now();
    let next_seed = || {
        let has_time = began.elapsed().as_secs_f64() < 60.0 * settings.minutes;
        if has_time { seeds.lock().unwrap().next() } else { None }
    };
    let tally = Mutex::new(Tally::default());
    let folder = tempfile::tempdir().unwrap();
    let work = || {
        let mut worker = None;
        while let Some(seed) = next_seed() {
            let recipe = draw::draw(seed);
            for (index, check) in CHECKS.iter().enumerate().filter(|(_, check)| settings.wants(check, seed, &recipe)) {
                let child = worker.get_or_insert_with(|| start_worker(folder.path()));
                let mut running = render::render(&recipe).to_string();
                let answer = ask(child, seed, index, settings.patience, &mut running);
                let has_ended = answer.is_err();
                let outcome = answer.unwrap_or_else(|silence| Outcome {
                    verdict: Verdict::Wrong,
                    message: format!("ecoc {silence:?}").to_lowercase(),
                    models: running,
                    marks: Vec::new(),
                    seconds: settings.patience,
                });
                if settings.shows(outcome.verdict) {
                    let Outcome { verdict, message, models, .. } = &outcome;
                    println!("=== seed {seed}, {}: {verdict:?}: {message}\n{models}", check.name);
                }
                tally.lock().unwrap().add(seed, check.name, &outcome);
                if has_ended {
                    // Its other checks would most likely hang as well.
                    worker = None;
                    break;
                }
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..settings.workers {
            scope.spawn(work);
        }
    });
    let tally = tally.into_inner().unwrap();
    println!("{tally}");
    tally
}

/// A worker is ended without notice, so its temporary files go in a folder that outlives it.
fn start_worker(folder: &std::path::Path) -> Child {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["generated::long_run", "--exact", "--ignored", "--nocapture"]);
    command.env(WORKER, "1").env("RAYON_NUM_THREADS", "1").env("TMPDIR", folder);
    Child::start(&mut command).unwrap()
}

/// `running` is kept up to date with the model and the command that the worker is at.
fn ask(worker: &mut Child, seed: u64, check: usize, patience: f64, running: &mut String) -> Result<Outcome, Silence> {
    worker.say(&format!("{seed} {check}"));
    loop {
        let line = worker.listen(patience)?;
        if let Some(answer) = line.strip_prefix(worker::OUTCOME) {
            return Ok(Outcome::from_json(answer));
        }
        if let Some(text) = line.strip_prefix(worker::RUNNING) {
            *running = serde_json::from_str(text).unwrap();
        }
    }
}
