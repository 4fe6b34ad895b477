//! What only a caller of the library can ask of a study. The program's own tests cover the rest.

use super::{ComparisonStudy, Journal, Merge, Monitor, Plot, Report, Shard, Study, StudyResults, Sweep, Vary};
use crate::api::{Model, Parameters, Simulator, Solver};
use crate::error::ErrorKind;
use crate::output::{Outputs, Picture, TableFormat};
use crate::results::Times;
use std::path::Path;
use std::sync::Mutex;

fn decay() -> Model {
    Model::parse("param mu = 1\nstates A\nA -> 0 at mu\ninit A = 20").unwrap()
}

fn times() -> Times {
    Times::new(2.0, Some(0.5)).unwrap()
}

fn study_of(simulator: Simulator) -> Study {
    let sweep = Sweep::new([Vary::new("mu", &[1.0, 3.0]).unwrap()], &Parameters::new()).unwrap();
    Study::of_simulations(&simulator.seed(7)).sweep(sweep.threads(2)).replicates(3)
}

/// The text of the file that `write` makes.
fn published(path: &Path, write: impl FnOnce(&Outputs)) -> String {
    let outputs = Outputs::new(path).unwrap();
    write(&outputs);
    outputs.publish().unwrap();
    std::fs::read_to_string(path).unwrap()
}

/// Interrupts at the first chance, and lets the work end by itself.
#[derive(Default)]
struct Interrupter {
    account: Mutex<String>,
}

impl Monitor for Interrupter {
    fn wants_to_interrupt(&self) -> bool {
        true
    }

    fn interrupted(&self, account: &str) {
        *self.account.lock().unwrap() = account.into();
    }
}

#[test]
fn the_types_can_be_shared_among_threads() {
    fn shared<T: Send + Sync>() {}
    shared::<(Sweep, Vary, Study, ComparisonStudy, Merge, Journal, Shard)>();
    shared::<(StudyResults, Report, Outputs, Plot, Picture)>();
}

#[test]
fn rows_in_memory_are_those_that_are_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rows.csv");
    let plain = Simulator::new(&decay(), times());
    let stopping = plain.clone().stop_when("A < 5 / mu").unwrap();
    let studies = [
        study_of(plain.clone()),
        study_of(plain).summary(&[0.5]),
        study_of(stopping.clone()),
        study_of(stopping).summary(&[]),
        Study::of_solutions(&Solver::new(&decay(), times()).sd(true)),
    ];
    for study in studies {
        let table = study.run(&()).unwrap().table;
        let gathered = published(&path, |outputs| outputs.write_table(&table, Some(TableFormat::Csv)).unwrap());
        let streamed =
            published(&path, |outputs| assert_eq!(study.write(outputs, None, &()).unwrap().table.notes, table.notes));
        assert!(!table.rows.is_empty());
        assert_eq!(gathered, streamed);
    }
}

#[test]
fn an_interruption_ends_endless_work_with_an_error() {
    let simulator = Simulator::new(&decay(), times()).threads(1);
    let endless = 1_000_000_000_000;

    let monitor = Interrupter::default();
    let error = Study::of_simulations(&simulator).replicates(endless).summary(&[]).run(&monitor).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Run);
    assert!(error.to_string().starts_with("interrupted after"), "{error}");
    assert_eq!(error.to_string(), *monitor.account.lock().unwrap());

    let comparison = ComparisonStudy::new(&simulator, &Solver::new(&decay(), times())).replicates(endless);
    assert_eq!(comparison.run(&monitor).unwrap_err().to_string(), "interrupted");
    assert_eq!(comparison.report("decay", &monitor).unwrap_err().to_string(), "interrupted");
}

#[test]
fn files_that_are_not_published_leave_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let outputs = Outputs::new(folder.path().join("result.txt")).unwrap();
    outputs.write_text("half a result").unwrap();
    drop(outputs);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn requests_that_cannot_be_met_are_wrong_calls() {
    let shard = study_of(Simulator::new(&decay(), times())).shard(Shard::new(1, 2).unwrap());
    assert_eq!(shard.run(&()).unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(Merge::new(Vec::<&Path>::new()).run().unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(Shard::new(0, 2).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn a_parameter_that_is_set_cannot_be_varied_under_another_spelling() {
    let fixed = Parameters::new().set("\u{e9}", 1.0);
    let varied = Vary::new("e\u{301}", &[1.0, 2.0]).unwrap();
    assert!(Sweep::new([varied], &fixed).is_err_and(|error| error.kind() == ErrorKind::Usage));
}
