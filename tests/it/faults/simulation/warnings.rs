//! Runs that do not do what their model seems to say.

use super::{METHODS, last, simulator};
use crate::common::{ecoc_in, folder_with};

fn warnings(text: &str, until: f64) -> Vec<String> {
    simulator(text, until, until).table(1..=3).unwrap().notes
}

#[test]
fn a_start_that_rounding_changes_by_much_is_warned_of() {
    let starts = [
        "init A = 0.4\nspace lattice(30, 30)",
        "init A = 5.4\nspace lattice(30, 30)",
        "init A = 0.6",
        "init A = uniform(0, 0.55)\nspace patches(3)",
        "init A = 0.4\nspace line(0..9)",
        "init exactly A = 0.001, B = rest\nsites 100",
    ];
    for start in starts {
        let warnings = warnings(&format!("states A, B\n{start}"), 1.0);
        assert!(
            matches!(&warnings[..], [one] if one.starts_with("warning: model:2: rounding")),
            "{start}: {warnings:?}"
        );
    }
}

#[test]
fn sound_starts_and_interventions_are_not() {
    let sound = [
        "init A = 100 / 3",
        "init A = poisson(0.4)\nspace lattice(30, 30)",
        "init A = uniform(0, 1)",
        "init A = 100 * exp(-(x - 15)^2 / 9)\nspace lattice(30)",
        "init exactly A = 1/3, B = rest\nsites 100",
        "init A = 1e6\nwhen mod(t, 1) >= 0.5: A = 0.9 * A",
        "init A = 100\nA -> 2 A at 0.1\nA -> 0 at A / 1e4\nwhen mod(t, 1) == 0: A = min(A, 90)",
        "init A = 10\nwhen mod(t, 1) == 0: A = 10.2",
        "when mod(t, 1) == 0: A = 0.5 * A",
    ];
    for text in sound {
        assert_eq!(warnings(&format!("states A, B\n{text}"), 20.0), [""; 0], "{text}");
    }
}

#[test]
fn an_intervention_that_rounding_undoes_is_warned_of() {
    for line in
        ["mod(t, 1) >= 0.5: A = 0.9 * A", "t >= 1: A = A + 0.4", "t >= 1: B = 0.3", "mod(t, 1) == 0: A = A + 0.6"]
    {
        let warnings = warnings(&format!("states A, B\ninit A = 100\nwhen {line}"), 100.0);
        assert!(
            matches!(&warnings[..], [one] if one.starts_with("warning: model:3: rounding")),
            "{line}: {warnings:?}"
        );
    }
}

#[test]
fn a_study_says_the_same_however_it_is_shared_out() {
    let model = "param n = 0.4\nstates A, B\ninit B = n, A = poisson(8)\nwhen mod(t, 1) >= 0.5: A = 0.9 * A";
    let folder = folder_with(&[("m.eco", model)]);
    let said = |arguments: &str| ecoc_in(folder.path(), &arguments.split(' ').collect::<Vec<_>>()).stderr;
    let study = "m.eco --until 5 --seed 1 --replicates 7 --vary n=0.4,3";
    let alone = said(&format!("simulate {study} --threads 1"));
    assert_eq!(alone.matches("warning").count(), 2, "{alone}");
    assert_eq!(said(&format!("simulate {study} --threads 3")), alone);
    assert_eq!(said(&format!("compare {study} --threads 3")), alone);
    for part in 1..=3 {
        said(&format!("simulate {study} --shard {part}/3 --out {part}.part"));
    }
    assert_eq!(said("merge 1.part 2.part 3.part"), alone);
}

#[test]
fn a_run_outside_its_curve_is_warned_of() {
    let cases = [
        ("0 -> A at rain(t)", "2", true),
        ("0 -> A at rain(t)", "1995", true),
        ("0 -> A at rain(t + 1990)", "20", true),
        ("observe wet = rain(t)", "2", true),
        ("0 -> A at rain(t + 1990)", "2.5", false),
        ("0 -> A at rain(1990 + mod(t, 2))", "20", false),
        ("0 -> A at rain(t + 1990) * (t < 2)", "20", false),
        ("0 -> A at if(t < 2, rain(t + 1990), 1)", "20", false),
        ("0 -> A at rain(A)", "2", false),
    ];
    for (line, until, warns) in cases {
        let model = format!("states A\nfn rain = interpolate(\"rain.csv\")\n{line}");
        let folder = folder_with(&[("m.eco", &model), ("rain.csv", "t,rain\n1990,1\n1991,3\n1992,2\n")]);
        for command in ["solve", "simulate", "compare"] {
            let run = ecoc_in(folder.path(), &[command, "m.eco", "--until", until]);
            assert_eq!((run.status, run.stderr.matches("warning").count()), (0, usize::from(warns)), "{line}");
        }
    }
}

#[test]
fn events_too_fast_for_the_clock_stop_the_run() {
    let flips = "A -> B at 1e6 * (t >= 1e12)\nB -> A at 1e6 * (t >= 1e12)";
    let models = [
        "0 -> A at 1e6 * (t >= 1e12)".to_owned(),
        format!("{flips}\ninit A = 3\nspace lattice(4)"),
        format!("{flips}\ninit A = 1\nsites 20\nspace line(0..1)"),
        format!("{flips}\ninit A = 20\nspace line(0..1)"),
    ];
    for (model, method) in models.iter().flat_map(|model| METHODS.map(|method| (model, method))) {
        let error = simulator(&format!("states A, B\n{model}"), 2e12, 2e12).method(method).table(1..=1).unwrap_err();
        // Leaping has no need of single waits, and goes on to the limit of a count.
        assert!(
            ["the clock cannot", "past the limit"].iter().any(|cause| error.to_string().contains(cause)),
            "{error}"
        );
    }
}

#[test]
fn a_burst_that_takes_no_time_is_sound() {
    for space in ["", "space line(0..1)", "space lattice(1)"] {
        for method in METHODS {
            let text = format!("states A, B\nA -> B at 1e20 * (t >= 1)\ninit A = 5000\n{space}");
            assert_eq!(last(&simulator(&text, 2.0, 2.0).method(method).table(1..=1).unwrap(), "B"), 5000.0);
        }
    }
}

#[test]
fn the_engines_that_ran_are_named() {
    let growth = simulator("states A\nA -> 2 A at 1\ninit A = 20", 12.0, 12.0);
    let run = |method| growth.clone().method(method).run(1..=1, |_| std::ops::ControlFlow::Continue(())).unwrap();
    let auto = run(METHODS[0]);
    let direct = run(METHODS[1]);
    let names: Vec<_> = auto.engines.iter().map(|&(name, _)| name).collect();
    assert_eq!(names, ["leaping", "table"]);
    assert_eq!(auto.method, "leaping");
    assert_eq!(direct.engines, [("direct", direct.events)]);
}
