//! `when` means the same in the simulator and the solver, however its numbers round.

use super::{last, simulator, solved};
use std::f64::consts::PI;

/// The column `N` from both, which have to agree and give no warning.
fn firings(text: &str, until: f64, every: f64) -> Vec<f64> {
    let tables = [solved(text, until, every), simulator(text, until, every).table(1..=1).unwrap()];
    assert!(tables.iter().all(|table| table.notes.is_empty()), "{text}");
    let [solver, simulator] = tables.map(|table| table.column("N").unwrap().to_vec());
    assert_eq!(solver, simulator, "{text}");
    solver
}

#[test]
fn instants_and_grazes_are_counted_in_any_unit_of_time() {
    // The condition on the time s, the end of the run, and the firings by hand.
    let cases = [
        ("mod(s, 1/12) == 0", 10.01, 121.0),
        ("mod(s, 1/12) == 0", 10.0, 121.0),
        ("mod(s + 1990, 1/12) == 0", 10.0, 121.0),
        ("mod(s, 0.1) <= 0", 3.0, 31.0),
        ("mod(s, 0.7) == 0.35", 7.0, 10.0),
        ("mod(s, 1) != 0", 5.0, 5.0),
        ("mod(s, 1) == 1", 5.0, 0.0),
        ("mod(s, 1) < 1", 5.0, 1.0),
        ("s / 0.3 == floor(s / 0.3)", 3.0, 11.0),
        ("floor(s) == 2.5", 5.0, 0.0),
        ("mod(floor(s), 7) == 0", 30.0, 5.0),
        ("mod(s, 0.1) == 0 and s < 0.3", 1.0, 3.0),
        ("mod(s, 0.1) == 0 and s <= 0.3", 1.0, 4.0),
        ("mod(s, 0.1) == 0 and s > 0.3", 1.0, 7.0),
        ("mod(s, 1/12) == 0 and mod(s, 1) < 0.5", 9.99, 60.0),
        ("mod(s, 1/12) == 0 and mod(s, 1/52) == 0", 2.0, 9.0),
        ("s == 0.3 or s == 1/7", 1.0, 2.0),
        ("sin(s) == 0", 10.0 * PI, 11.0),
        ("sin(s) >= 1", 100.0, 16.0),
        ("sin(s) > 1", 100.0, 0.0),
        ("sin(s) > 0.999999", 100.0, 16.0),
        ("sin(s) + cos(s) >= sqrt(2)", 100.0, 16.0),
        ("0.7 + 0.1 * sin(s) >= 0.8", 100.0, 16.0),
        ("0.1 + 0.2 * sin(s) > 0.3", 100.0, 0.0),
        ("s * s - 10 * s + 25 <= 0", 1e4, 1.0),
        ("s * s - 10 * s + 25 < 1e-8", 1e4, 1.0),
        ("abs(s - 5.1) <= 0", 100.0, 1.0),
        ("abs(s - 5.1) < 1e-9", 100.0, 1.0),
        ("1 / (s - 5.1) == 0", 10.0, 0.0),
        ("tan(s) > 1", 10.0, 3.0),
    ];
    for (condition, until, expected) in cases {
        for unit in [1.0, 1e-9, 3e9] {
            let text = format!("states N\nlet s = t / {unit}\nwhen {condition}: N = N + 1");
            for rows in [1.0, 120.0] {
                let counts = firings(&text, until * unit, until * unit / rows);
                assert_eq!(counts.last(), Some(&expected), "{text}\nwith {rows} rows");
            }
        }
    }
}

#[test]
fn a_row_shows_an_intervention_however_their_times_round() {
    for period in ["1/52", "0.1", "1/3", "1/365", "7e-9", "1e9/7"] {
        let every = match period.split_once('/') {
            Some((above, below)) => above.parse::<f64>().unwrap() / below.parse::<f64>().unwrap(),
            None => period.parse().unwrap(),
        };
        let counted: Vec<f64> = (1..=31).map(f64::from).collect();
        assert_eq!(firings(&format!("states N\nwhen mod(t, {period}) == 0: N = N + 1"), 30.0 * every, every), counted);
        for row in 1..=12 {
            let until = f64::from(row) * every;
            let at = firings(&format!("states N\nwhen t >= {row} * ({period}): N = 1"), until, every);
            assert_eq!(at[at.len() - 2..], [0.0, 1.0], "{row} × {period}");
            let after = firings(&format!("states N\nwhen t > {row} * ({period}): N = 1"), until, every);
            assert_eq!(after.last(), Some(&0.0), "{row} × {period}");
        }
    }
}

#[test]
fn lines_that_only_rounding_sets_apart_take_turns_in_order() {
    let text = "states N\nwhen t >= 3 * 0.1: N = 10 * N + 1\nwhen t >= 0.3: N = 10 * N + 2";
    assert_eq!(firings(text, 1.0, 1.0), [0.0, 12.0]);
    assert_eq!(firings("states N\nwhen mod(t, 1/12) == 0: N = N + floor(12 * t)", 10.0, 10.0), [0.0, 7260.0]);
}

#[test]
fn a_replicate_stops_at_an_instant() {
    let stopping = simulator("states A", 10.0, 10.0).stop_when("mod(t, 0.7) == 0 and t > 2").unwrap();
    assert_eq!(last(&stopping.table(1..=1).unwrap(), "t"), 2.1);
}

#[test]
fn the_solver_meets_a_narrow_band_at_any_size() {
    for size in [1e-9, 1.0, 1e9] {
        for condition in
            ["abs(a - 500) < 2", "abs(a - 500) < 1e-7", "(a - 500)^2 <= 0", "a == 500", "a * (1000 - a) >= 25e4"]
        {
            let text = format!(
                "states A, N, T\nlet a = A / {size}\nA -> 2 A at 0.5\nA -> 0 at a / 2000\ninit A = 10 * {size}\n\
                 when {condition}: N = N + 1, T = t"
            );
            let table = solved(&text, 30.0, 30.0);
            assert_eq!(last(&table, "N"), 1.0, "{text}");
            assert!((last(&table, "T") - 2.0 * 99f64.ln()).abs() < 0.02, "{text}");
            assert!(table.notes.is_empty(), "{:?}", table.notes);
        }
    }
}

#[test]
fn the_solver_meets_a_brief_peak() {
    // B = 100 t exp(−t) peaks at 36.78794.
    let text =
        |level: f64| format!("states A, B, N\nA -> B at 1\nB -> 0 at 1\ninit A = 100\nwhen B > {level}: N = N + 1");
    assert_eq!(last(&solved(&text(36.7879), 20.0, 20.0), "N"), 1.0);
    assert_eq!(last(&solved(&text(36.7880), 20.0, 20.0), "N"), 0.0);
}

#[test]
fn a_conserved_total_on_its_threshold_fires_once_or_never() {
    let text =
        |test: &str| format!("states A, B, N\nA -> B at 1\nB -> A at 0.3\ninit A = 100\nwhen A + B {test}: N = N + 1");
    assert_eq!(firings(&text(">= 100"), 10.0, 10.0), [1.0, 1.0]);
    assert_eq!(firings(&text("> 100"), 10.0, 10.0), [0.0, 0.0]);
    assert_eq!(firings("states N\nwhen sin(t)^2 + cos(t)^2 > 1: N = 1", 1.0, 1.0), [0.0, 0.0]);
}

#[test]
fn frequent_firings_are_all_kept_in_a_long_run() {
    let text = "states A, N\n0 -> A at 1e4 * (t < 0.10005)\nwhen A >= 1: A = 0, N = N + 1";
    assert_eq!(last(&solved(text, 100.0, 100.0), "N"), 1000.0);
}

#[test]
fn taking_the_threshold_away_leaves_zero_in_any_unit() {
    for size in [1e-12, 1e12] {
        let text = format!("states A, N\n0 -> A at 0.7 * {size}\nwhen A >= {size}: A = A - {size}, N = N + 1");
        assert_eq!(last(&solved(&text, 15.0, 15.0), "N"), 10.0);
    }
    let model = ecoc::Model::parse("states A\ninit A = 1e-9\nwhen t >= 1: A = A - 2e-9").unwrap();
    let error = ecoc::Solver::new(&model, ecoc::Times::new(2.0, None).unwrap()).table().unwrap_err();
    assert!(error.to_string().contains("not a count"), "{error}");
}

#[test]
fn a_cap_holds_or_is_warned_of() {
    let text = "states A, H\nA -> 2 A at 1\ninit A = 50\nwhen A > 100: H = H + A - 100, A = 100";
    let table = solved(text, 0.75, 0.25);
    assert_eq!(last(&table, "A"), 100.0);
    assert_eq!(table.notes.len(), 0);
    assert!((last(&table, "H") / (100.0 * (0.75 - 2f64.ln())) - 1.0).abs() < 1e-4);
    let long = solved(&text.replace("at 1", "at (t < 5)"), 1e3, 1e3);
    assert!(long.notes[0].contains("without pause"));
}

#[test]
fn two_lines_that_undo_each_other_hold_a_count_between_them() {
    let text = "states A, Off\n0 -> A at 100 * (1 - Off)\nA -> 0 at 1\nwhen A > 50: Off = 1\nwhen A < 50: Off = 0";
    let table = solved(text, 0.7, 0.7);
    assert!((last(&table, "A") - 50.0).abs() < 0.01 && table.notes.is_empty(), "{table:?}");
}

#[test]
fn a_threshold_that_is_only_crept_up_to_does_not_fire_silently() {
    let logistic = "A -> 2 A at 1\nA -> 0 at A / 1000\ninit A = 10\nwhen A >= 1000: N = 1";
    for text in [logistic, "A -> 0 at 10\ninit A = 10\nwhen A == 0: N = 1"] {
        let table = solved(&format!("states A, N\n{text}"), 200.0, 200.0);
        assert!(last(&table, "N") == 0.0 || table.notes[0].contains("creeps"), "{text}");
    }
    let table = solved("states A, N\nA -> 0 at total 1\ninit A = 10\nwhen A <= 0: N = t", 200.0, 200.0);
    assert!((last(&table, "N") - 10.0).abs() < 1e-4 && table.notes.is_empty(), "{table:?}");
}
