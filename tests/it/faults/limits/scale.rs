//! `scale` says so when it drops a term that matters, and only then.

use crate::common::{ecoc_in, files_in, folder_with};
use ecoc::{Analysis, Model, Solver, Times};

fn warnings(model: &str, until: f64, every: Option<f64>) -> Vec<String> {
    let solver = Solver::new(&Model::parse(model).unwrap(), Times::new(until, every).unwrap());
    solver.table().unwrap().notes.into_iter().filter(|note| note.contains("warning")).collect()
}

fn predation(half_saturation: &str) -> String {
    format!(
        "param K = 1e5, h = {half_saturation}
        scale K
        states V, P
        V -> 2 V at 1
        V -> 0 at (V - 1) / K + P / (h + V)
        P -> 2 P at 0.5 * V / (h + V)
        P -> 0 at 0.25
        init V = K / 2, P = K / 10"
    )
}

#[test]
fn every_command_warns_of_a_lost_half_saturation_and_of_no_sound_one() {
    let folder = folder_with(&[("lost.eco", &predation("5e4")), ("sound.eco", &predation("K / 2"))]);
    let commands: [&[&str]; 6] = [
        &["solve", "--until", "5"],
        &["solve", "--until", "2", "--every", "2"],
        &["compare", "--until", "2", "--replicates", "2", "--seed", "1"],
        &["gke"],
        &["gke", "--format", "python"],
        &["equilibria"],
    ];
    for command in commands {
        let stderr = |file: &str| ecoc_in(folder.path(), &[command, &[file]].concat()).stderr;
        let lost = stderr("lost.eco");
        assert!(lost.contains("warning: lost.eco:6: `scale K` drops") && lost.contains("multiple of K"), "{lost}");
        assert!(!stderr("sound.eco").contains("warning"), "{command:?}");
    }
}

#[test]
fn a_term_counts_by_what_it_does_along_the_solution() {
    let logistic = |rest: &str| format!("param K = 1e4\nscale K\nstates A\nA -> 2 A at 1\nA -> 0 at A / K\n{rest}");
    let cases = [
        ("0 -> A at 5\ninit A = K / 2", false),
        ("0 -> A at 5", true),
        ("A -> 0 at 2 * (A < 10)\ninit A = 100", false),
        ("A -> 0 at 2 * (A < 500)\ninit A = 100", true),
        // Only a hard winter brings it below the threshold.
        ("A -> 0 at 2 * (A < 500) + 5 * (10 < t < 11)\ninit A = K", true),
    ];
    for (rest, is_warned) in cases {
        for every in [None, Some(30.0)] {
            assert_eq!(warnings(&logistic(rest), 30.0, every).len(), usize::from(is_warned), "{rest}");
        }
    }
}

#[test]
fn terms_are_compared_in_space_and_in_the_drift_of_traits() {
    let crowded = |space: &str, half: &str| {
        format!(
            "param K = 1000\nscale K\n{space}\nstates A\nkernel W = gaussian(1)\nA -> 2 A at 1
            A -> 0 at 2 * W[A] / ({half} + W[A])\ninit A = K"
        )
    };
    for space in ["space lattice(10)", "space line(0..10)"] {
        assert_eq!(warnings(&crowded(space, "500"), 5.0, None).len(), 1, "{space}");
        assert!(warnings(&crowded(space, "K / 2"), 5.0, None).is_empty(), "{space}");
    }
    let growth = "param K = 1000\nscale K\nstates A\ntrait A.r in 0..5\ndrift A.r = A / (1000 + A)\nA -> 0 at r
        init A(r = uniform(0, 1)) = K";
    let solver = Solver::new(&Model::parse(growth).unwrap(), Times::new(2.0, None).unwrap()).trait_grid(32);
    assert!(solver.table().unwrap().notes.iter().any(|note| note.contains("large term from the drift of A.r")));
}

#[test]
fn an_equilibrium_is_checked_where_the_start_says_nothing() {
    let model = "param K = 1e6\nscale K\nstates A\n0 -> A at K / 1000\nA -> 0 at A / (1000 + A) + 0.1";
    let notes = Analysis::new(&Model::parse(model).unwrap()).equilibria().unwrap().notes;
    assert!(notes.iter().any(|note| note.starts_with("warning") && note.contains("in row")), "{notes:?}");
}

#[test]
fn absence_is_respected_however_many_counts_a_rate_reads() {
    let each = |form: &dyn Fn(usize) -> String, between: &str| (0..12).map(form).collect::<Vec<_>>().join(between);
    let states = each(&|index| format!("B{index}"), ", ");
    let rates = [
        (format!("1 / (1 + {})", each(&|index| format!("2 * B{index}"), " + ")), 1.0, 0.0),
        (each(&|index| format!("0.1 / (1 + B{index})"), " + "), 1.2, 1.1),
        (format!("2 / {}", each(&|index| format!("(1 + B{index})"), " / ")), 2.0, 0.0),
    ];
    for (rate, without, with) in rates {
        for (start, expected) in [("0", without), ("K", with)] {
            let text =
                format!("param K = 1e4\nstates A, {states}\nscale K\nA -> 0 at {rate}\ninit A = K, B7 = {start}");
            let table =
                Solver::new(&Model::parse(&text).unwrap(), Times::new(1.0, Some(1.0)).unwrap()).table().unwrap();
            let left = table.column("A").unwrap()[1] / 1e4;
            assert!((left.ln() + expected).abs() < 1e-6, "{rate} with B7 = {start}: {left}");
            assert!(table.notes.iter().all(|note| !note.contains("warning")), "{:?}", table.notes);
        }
    }
}

#[test]
fn where_a_leading_term_vanishes_the_next_one_decides() {
    // B is half of K.
    let rates = [
        ("B / K > if(t > 5, K, 0.1)", 1.0),
        ("1 / (1 + max(B - K, 0))", 1.0),
        ("min(max(K - B, 0), 2) > 1.5", 1.0),
        ("3 / (1 + B * (t > 5))", 3.0),
        ("exp(-1 - B * (B > K))", (-1_f64).exp()),
    ];
    for (rate, expected) in rates {
        let text = format!("param K = 1e6\nstates A, B\nscale K\nA -> 0 at {rate}\ninit A = K, B = K / 2");
        let table = Solver::new(&Model::parse(&text).unwrap(), Times::new(1.0, Some(1.0)).unwrap()).table().unwrap();
        let left = table.column("A").unwrap()[1] / 1e6;
        assert!((left.ln() + expected).abs() < 1e-6, "{rate}: {left}");
    }
}

#[test]
fn the_gallery_drops_nothing_large() {
    for path in files_in("models", "eco") {
        assert_eq!(Model::load(&path).unwrap().scale_warnings(), [""; 0], "{path:?}");
    }
}

#[test]
fn a_net_rate_that_balances_has_dropped_nothing_large() {
    let logistic = crate::solve::model("param K = 1e4; scale K; states B; net B at 1 - (B - 1) / K; init B = K / 10");
    let notes = ecoc::Analysis::new(&logistic).equilibria().unwrap().notes;
    assert!(notes.iter().all(|note| !note.contains("warning")), "{notes:?}");
}
