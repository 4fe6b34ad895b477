//! What the public API promises as a whole.

use ecoc::*;
use std::ops::ControlFlow;

const STAND: &str = "param a = 1\nspace line(0..4)\nstates A\ntrait A.r in 0..2\nA -> 0 at a\ninit A(r = 1) = 30";

fn times() -> Times {
    Times::new(1.0, Some(0.5)).unwrap()
}

fn assert_usage<T>(result: Result<T>, words: &str) {
    let error = result.err().unwrap_or_else(|| panic!("no error about {words}"));
    assert!(error.kind() == ErrorKind::Usage && error.to_string().contains(words), "{error:?}");
}

#[test]
fn every_type_can_cross_threads() {
    fn shared<T: Send + Sync>() {}
    shared::<(Model, ModelBuilder, Parameters, Times, Error, Table, Fields, Row, Sample, Statistics)>();
    shared::<(Simulator, Solver, Analysis, QuasiStationary, PoissonMean, Summary, Comparison, Bins)>();
    shared::<(Sweep, Vary, Study, StudyResults, EventCount, ComparisonStudy, Report, Journal, Shard, Merge)>();
    shared::<(Plot, Picture, PictureKind, ImageFormat, Outputs, TableFormat, Advice, &dyn Monitor)>();
}

#[test]
fn a_warning_names_an_option_and_not_a_flag() {
    let text = "space line(0..10)\nstates A\nkernel D = gaussian(0.1)\nA -> A + A via D at 1\n\
                init A = poisson(10 * (x < 5))";
    let model = Model::parse(text).unwrap();
    let notes = Solver::new(&model, times()).grid(10).table().unwrap().notes;

    let warning = notes.iter().find(|note| note.contains("too coarse")).expect("a warning of the grid");
    let (_, cells) = warning.split_once("try grid = ").expect(warning);
    assert!(cells.parse::<usize>().is_ok_and(|cells| cells > 10), "{warning}");
    assert!(!warning.contains("--"), "{warning}");
}

#[test]
fn bad_values_are_errors() {
    let model = Model::parse(STAND).unwrap();
    assert_usage(model.with("a", f64::NAN), "not a number");
    assert_usage(Simulator::new(&model, times()).dt(0.0).table(1..=1), "trait step");
    assert_usage(Solver::new(&model, times()).rtol(f64::NAN).table(), "tolerance");
    assert_usage(Analysis::new(&model).bifurcate("a", 0.0..=f64::INFINITY), "finite");
    for cells in [0, usize::MAX] {
        assert!(Solver::new(&model, times()).grid(cells).fields(true).table().is_err());
        assert!(Solver::new(&model, times()).trait_grid(cells).table().is_err());
    }
    assert!(QuasiStationary::new(&model).particles(usize::MAX).law().is_err());
    for value in [f64::NAN, f64::INFINITY] {
        assert!(ModelBuilder::new().parameter("a", value).states(["A"]).build().is_err());
        assert!(PoissonMean::of("U * k").set("k", value).at(&[("U", 1.0)]).is_err());
    }
    assert_eq!(times().at(usize::MAX), 1.0);
    assert_eq!(Simulator::new(&model, times()).threads(0).table(u64::MAX..=u64::MAX).unwrap().rows.len(), 3);
}

#[test]
fn a_summary_refuses_another_shape_and_stays_as_it_was() {
    let mut summary = Summary::new(&["A".into(), "B".into()], 1, &[0.5]).unwrap();
    summary.add(&[1.0, 2.0]).unwrap();
    assert_usage(summary.add(&[1.0]), "2 cells");
    assert_usage(summary.merge_encoded(&[1.0, f64::MAX]), "same shape");
    assert_eq!(summary.replicates(), 1);
    assert_eq!(summary.quantile(0, 1, 0.3), Some(2.0));
    assert_eq!(summary.quantile(1, 0, 0.5), None);
    assert_eq!(summary.quantile(0, 2, 0.5), None);
    assert_eq!(summary.quantile(0, 0, -1.0), None);
    assert!(Summary::new(&["A".into()], usize::MAX, &[]).is_err());
}

#[test]
fn a_short_row_reads_as_nan() {
    let mut table = Table::new(["a", "b"]);
    table.rows.push(vec![1.0.into()]);
    assert!(table.column("b").unwrap()[0].is_nan() && table.to_array()[[0, 1]].is_nan());
}

#[test]
fn a_comparison_refuses_rows_that_do_not_fit() {
    let model = Model::parse("states A\nA -> 0 at 1\ninit A = 30").unwrap();
    let compared = |solver: Solver, simulator: Simulator| {
        let mut comparison = Comparison::new(&model, times(), &[])?;
        solver.run(|row| comparison.add_limit(&row))?;
        simulator.run(1..=3, |sample| comparison.add_run(&sample.row))?;
        comparison.table()
    };
    let solver = || Solver::new(&model, times());
    let simulator = || Simulator::new(&model, times());
    assert_eq!(compared(solver(), simulator()).unwrap().rows.len(), 3);
    assert_usage(compared(solver().sd(true), simulator()), "2 values");
    assert_usage(compared(solver(), simulator().stop_when("A < 25").unwrap()), "not the next");
    assert_usage(compared(Solver::new(&model, Times::new(0.5, Some(0.5)).unwrap()), simulator()), "every row");
    assert_usage(Comparison::new(&model, times(), &[]).unwrap().rms_error(), "every row");
}

#[test]
fn bins_refuse_fields_that_do_not_fit() {
    let model = Model::parse(STAND).unwrap();
    let mut last = None;
    let observer = |sample: Sample| {
        last = sample.row.fields;
        ControlFlow::Break(())
    };
    Simulator::new(&model, times()).fields(true).run(1..=1, observer).unwrap();
    let Some(Fields::Individuals(mut everyone)) = last else { panic!("points are listed one by one") };
    let gathered = |cells, fields| Bins::in_space(&model, cells, 0).unwrap().gather(&fields);
    assert_eq!(gathered(1, Fields::Individuals(everyone.clone())).unwrap().values.sum(), 7.5);
    assert!(gathered(usize::MAX, Fields::Individuals(everyone.clone())).unwrap_err().to_string().contains("memory"));
    assert_usage(gathered(1, Fields::Grid(GridFields::default())), "not of the bins' model");
    everyone.states[0] = 1;
    assert_usage(gathered(1, Fields::Individuals(everyone)), "not of the bins' model");
}
