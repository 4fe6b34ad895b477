//! Small numbers, thresholds and conserved totals in the solver.

use crate::solve::{assert_near, model};
use ecoc::{Average, Solver, Table, Times};
use std::f64::consts::PI;

fn solved(text: &str, until: f64) -> Table {
    let solver = Solver::new(&model(text), Times::new(until, Some(until / 4.0)).unwrap());
    solver.average(Average::None).table().unwrap()
}

/// The last value of a column, in a run that has nothing to warn of.
#[track_caller]
fn end(text: &str, until: f64, column: &str) -> f64 {
    let table = solved(text, until);
    assert!(table.notes.iter().all(|note| !note.contains("warning")), "{:?}", table.notes);
    table.column(column).unwrap()[4]
}

#[test]
fn a_pulled_front_keeps_its_speed_by_explicit_and_implicit_steps() {
    // The expected values are from fixed steps of the classical Runge–Kutta method.
    for (hops, expected) in [(50, 434.454_015_241), (200, 843.035_269_954)] {
        let text = format!(
            "space lattice(1500) reflecting; states U; kernel hop = nearest; U -> 2 U at 1; 2 U -> U at 1; \
             U -> U via hop at {hops}; init U = x < 25"
        );
        assert_near(end(&text, 45.0, "U"), expected, 1e-6);
    }
}

#[test]
fn a_population_comes_out_of_a_trough_on_time_in_any_units() {
    // log X = 0.2 t − 200 (1 − exp(−t)), which is 0 again at t = 1000.
    for unit in [1e-9, 1.0, 1e9] {
        for beside in ["", "; states A, B; A -> B at 1e7; B -> A at 1e7; init A = 1"] {
            let text = format!(
                "states X, Y; X -> 2 X at 0.2; X -> 0 at 200 * Y / {unit}; Y -> 0 at 1; init X = {unit}, Y = {unit}{beside}"
            );
            assert_near(end(&text, 1000.0, "X"), unit, 1e-4);
        }
    }
}

#[test]
fn each_patch_comes_out_of_a_trough_of_its_own_depth() {
    for patches in [3, 65, 1200] {
        let text = format!(
            "space patches({patches}); states A; let r = 0.2 * (1 + patch / {patches}); A -> 0 at r * (t < 180); \
             A -> 2 A at r * (t >= 180); init A = 1000"
        );
        assert_near(end(&text, 360.0, "A"), 1000.0 * f64::from(patches), 1e-4);
    }
}

#[test]
fn a_rare_invader_grows_on_time_in_one_patch_of_many() {
    let text = "space patches(2000); states A; net A at 3 * (patch == 7); init A = if(patch == 7, 1e-60, 1)";
    assert_near(end(text, 50.0, "A"), 1999.0 + 1e-60 * 150f64.exp(), 1e-4);
}

#[test]
fn a_trough_too_deep_for_floating_point_is_warned_of_only_if_it_matters() {
    let text = "states X, Y; X -> 2 X at 0.2; X -> 0 at 900 * Y; Y -> 0 at 1; init X = 1, Y = 1";
    assert!(solved(text, 4500.0).notes[0].starts_with("warning: near t = 1.0"));
    assert_eq!(end("states X; X -> 0 at 1; init X = 1", 1000.0, "X"), 0.0);
    let restocked = "states X; X -> 0 at 1; 0 -> X at exp(-(t - 900)^2); init X = 1";
    assert_near(end(restocked, 910.0, "X"), PI.sqrt() * (-9.75f64).exp(), 1e-5);
}

#[test]
fn a_saturating_rate_keeps_its_digits_where_it_is_tiny() {
    for rate in ["1 - exp(-2 * I)", "2 * (1 - 0.5^I) / log(2)"] {
        let text = format!("states S, I; S -> I at {rate}; I -> 0 at 1; init S = 1, I = 1e-30");
        assert_near(end(&text, 20.0, "I"), 1e-30 * 20f64.exp(), 1e-5);
    }
}

#[test]
fn the_end_of_a_long_chain_has_its_digits() {
    let text = "states A, B, C, D, E, F, G, H; A -> B at 1; B -> C at 1; C -> D at 1; D -> E at 1; E -> F at 1; \
                F -> G at 1; G -> H at 1; H -> 0 at 1; init A = 1";
    assert_near(end(text, 0.01, "H"), 1e-14 / 5040.0 * (-0.01f64).exp(), 1e-6);
}

#[test]
fn nobody_is_made_when_a_state_is_used_up() {
    let uses = ["1e6 / (0.01 + A)", "total 1e6", "total 1e4 * sqrt(A)", "1e6 / A", "total if(A / 7 > 0, 1e6, 0)"];
    for rate in uses {
        assert_near(end(&format!("states A, B; A -> B at {rate}; init A = 1e6"), 3.0, "B"), 1e6, 1e-12);
    }
    for (inflow, caught) in [(0.0, 5.0), (0.5, 15.0)] {
        let shared = format!(
            "states A, B, C; 0 -> A at {inflow}; A -> C at 1 / (A + B); B -> C at 2 / (A + B); init A = 3, B = 2"
        );
        assert_near(end(&shared, 20.0, "C"), caught, 1e-9);
    }
    let everywhere = "space lattice(12, 12); states A, B; A -> B at total 1; init A = 1 + x / 11 + y / 143";
    assert_near(end(everywhere, 3.0, "B"), 144.0 * (1.5 + 5.5 / 143.0), 1e-12);
}

#[test]
fn a_total_rate_runs_in_full_however_small_the_units() {
    assert_near(end("states A; A -> 0 at total 1e-13; init A = 1e-12", 5.0, "A"), 5e-13, 1e-9);
    assert_eq!(end("states A; A -> 0 at total 1e-13; init A = 1e-12", 15.0, "A"), 0.0);
}

#[test]
fn an_empty_state_passes_on_what_arrives_and_fills_again() {
    // Arrivals first outrun the removal at t = π/6, and A is gone again before each next time.
    let text = "states A, B; 0 -> A at 1 + sin(t); A -> B at total 1.5";
    assert_near(end(text, 2.0 * PI + 5.0 * PI / 6.0, "A"), 3f64.sqrt() - PI / 3.0, 1e-7);
    assert_near(end(text, 4.0 * PI, "B"), 4.0 * PI, 1e-7);
    let pair = "states A, B, C; 0 -> A at 1; 0 -> B at 2; A + B -> C at total 5; init A = 3, B = 1";
    assert_near(end(pair, 100.0, "C"), 103.0, 1e-10);
    let chain = "space patches(40); states A, B; kernel D = patch' == patch + 1; 0 -> A at patch == 1; \
                 A -> A via D at total 3; A -> B at total 2 * (patch == 40)";
    assert_near(end(chain, 10.0, "B"), 10.0, 1e-10);
}

#[test]
fn a_solution_slides_along_thresholds_of_every_kind() {
    // While it slides, as many arrive as die, whichever way the comparison is written.
    let both = "states A, D; 0 -> A at 900 * (A < 500); 0 -> A at 100 * (A > 500); A -> D at 1; init A = 500";
    assert_near(end(both, 10.0, "D"), 5000.0, 1e-9);
    assert_near(end("states A; 0 -> A at 900 * (A < 100 + t); A -> 0 at 1", 30.0, "A"), 130.0, 1e-9);
    assert_near(
        end("space patches(20); states A; 0 -> A at patch * (global(A) < 100); A -> 0 at 1", 30.0, "A"),
        100.0,
        1e-9,
    );
    assert_near(end("states A; 0 -> A at 250; A -> 0 at floor(A / 100)", 30.0, "A"), 200.0, 1e-9);
    assert_near(end("states A, B; 0 -> A at 1; 0 -> B at ceil(A) + (mod(A, 2) < 0.5)", 10.0, "B"), 57.5, 1e-9);
    let each = "space patches(30); states A; kernel D = abs(patch - patch') == 1; 0 -> A at 900 * (A < 10 * patch); \
                A -> 0 at 1; A -> A via D at 0.5";
    assert_near(end(each, 30.0, "A"), 4650.0, 1e-9);
    let summed =
        "space patches(2); states A; kernel K = [[1, 0.5], [0.25, 1]]; 0 -> A at 900 * (K[A] < 70); A -> 0 at 1";
    assert_near(end(summed, 30.0, "A"), 100.0, 1e-8);
}

#[test]
fn a_solution_leaves_a_threshold_once_it_is_no_longer_held() {
    // Arrivals of 1000 − 100 t hold A at 500 until t = 5.
    let text = "states A; 0 -> A at (1000 - 100 * t) * (A < 500); A -> 0 at 1; init A = 500";
    assert_near(end(text, 8.0, "A"), 300.0 - 100.0 * (-3f64).exp(), 1e-7);
}

#[test]
fn no_narrow_band_of_the_state_is_stepped_over_in_a_system_of_any_size() {
    let bands = [
        ("abs(C - 504) < 1", 0.2),
        ("max(0, 1 - abs(C - 504))", 0.1),
        ("exp(-((C - 504) / 0.1)^2)", PI.sqrt() / 100.0),
        ("1e-3 + tanh((C - 503) / 0.01) - tanh((C - 505) / 0.01)", 0.5),
    ];
    for (rate, total) in bands {
        for patches in [1, 501] {
            let text = format!("space patches({patches}); states C, A; 0 -> C at 10; 0 -> A at {rate}");
            assert_near(end(&text, 100.0, "A"), total * f64::from(patches), 1e-5);
        }
    }
}

#[test]
fn equations_that_turn_a_count_negative_say_so() {
    let table = solved("states A, B; A -> B at A - 1; init A = 0.5", 3.0);
    assert!(table.notes[0].starts_with("warning: the equations take B below zero"), "{:?}", table.notes);
    assert_near(table.column("A").unwrap()[4] + table.column("B").unwrap()[4], 0.5, 1e-12);
}

#[test]
fn round_off_in_a_rate_that_has_died_away_stops_nothing() {
    let text = "states A, B, C; B -> C at 0.3; C -> B at 0.1 * 3; 0 -> A at abs(B - C); A -> 0 at 1; init B = 1";
    assert!(end(text, 300.0, "A") < 1e-9);
}

#[test]
fn the_default_tolerance_tightens_where_errors_pile_up() {
    // The orbit keeps its value of A + B − log A − log B, through some 400 cycles.
    let text = "states A, B; net A at 1 - B; net B at A - 1; observe H = A + B - log(A * B); init A = 4, B = 1";
    assert_near(end(text, 3000.0, "H"), 5.0 - 4f64.ln(), 2e-8);
}

#[test]
fn chaos_is_warned_of_once_it_has_used_up_the_digits() {
    // The food chain of Hastings and Powell (1991).
    let text = "states X, Y, Z; net X at 1 - X - 5 * Y / (1 + 3 * X); \
                net Y at 5 * X / (1 + 3 * X) - 0.1 * Z / (1 + 2 * Y) - 0.4; net Z at 0.1 * Y / (1 + 2 * Y) - 0.01; \
                init X = 0.8, Y = 0.2, Z = 8";
    assert!(solved(text, 300.0).notes.is_empty());
    assert!(solved(text, 5000.0).notes[0].starts_with("warning: the solution magnifies"));
}

#[test]
fn a_fast_decay_in_one_patch_is_not_mistaken_for_its_filling() {
    // Patch 2 falls to 1e-30 of patch 1, is held there by fast turnover, and then grows by e^60.
    let text = "space patches(2); states A; let held = (patch == 2) * (t < 10); 0 -> A at held * 1e-27; \
                A -> 0 at held * 1000; A -> 2 A at (patch == 2) * (t >= 10) * 7; init A = 1";
    assert_near(end(text, 20.0, "A"), 1.0 + 1e-30 * 70f64.exp(), 1e-4);
}

#[test]
fn clumped_and_logarithmic_incidence_keep_their_digits_in_a_trough() {
    for incidence in ["2 * (1 - (1 + I / 0.7)^-0.7)", "2 * log(1 + I)"] {
        let text = format!("states I; 0 -> I at {incidence}; I -> 0 at 1; init I = 1e-40");
        assert_near(end(&text, 50.0, "I"), 1e-40 * 50f64.exp(), 1e-4);
    }
    let points =
        "space line(0..1) periodic; states I; 0 -> I at 2 * (1 - exp(-I)); I -> 0 at 1; init I = poisson(1e-40)";
    assert_near(end(points, 50.0, "I"), 1e-40 * 50f64.exp(), 1e-4);
}

#[test]
fn the_steps_of_a_staircase_beyond_its_cap_are_not_stopped_at() {
    // There are 1e10 of them, and the first three are climbed by t = 3e-9.
    let text = "param cap = 3; states A, B; 0 -> A at 1e9; 0 -> B at min(cap, floor(A)) + max(-cap, ceil(-A))";
    assert!(end(text, 10.0, "B").abs() < 1e-12);
    assert_near(end("states A, B; 0 -> A at 1e9; 0 -> B at min(3, floor(A))", 10.0, "B"), 30.0 - 6e-9, 1e-11);
}

#[test]
fn a_threshold_that_every_cell_of_a_grid_crosses_needs_no_warning() {
    // The kernel leaves a straight slope of A as it is. So C is made at x until A has fallen to 1/4 there, at
    // t = log(1 + x), and is B(1 − 1/(1 + x)) in the end. Edges hardly count.
    let text = "space line(0..1) reflecting; sites 100000; states A, B, C, D; kernel W = disc(0.004); A -> D at 1; \
                B -> C at W[A] > 0.25; init A = (1 + x) / 4, B = 0.5, D = rest";
    assert_near(end(text, 1.0, "C"), 0.5 * (1.0 - 2f64.ln()), 3e-4);
}

#[test]
fn a_line_that_fires_ever_faster_is_stopped() {
    let text = "states A, B; A -> 2 A at 1; B -> 0 at A; when B < 1: B = 2; init A = 1e6, B = 2";
    let error = Solver::new(&model(text), Times::new(30.0, None).unwrap()).table().unwrap_err();
    assert!(error.to_string().contains("fires ever faster"), "{error}");
}

#[test]
fn circling_ever_faster_about_a_threshold_is_warned_of() {
    let text = "states A, B; 0 -> A at B; A -> 0 at 1; 0 -> B at 2 * (A < 1); B -> 0 at 1";
    assert!(solved(text, 4.0).notes.is_empty());
    assert!(solved(text, 100.0).notes.concat().contains("back and forth"));
}

#[test]
fn a_sharply_saturating_uptake_ahead_of_a_front_does_not_hold_up_the_steps() {
    // All of A is gone by t = 10, and at 1e-8 a step that would take for ever.
    let text = "space lattice(12) open; states A, B; kernel D = nearest; A -> B at total 110 * A / (3e-7 + A); \
                A -> A via D at 0.3 * (0.5 < x < 4) * A^2 / (660^2 + A^2); init A = 1000 * (x < 3)";
    assert_near(end(text, 12.0, "B"), 3000.0, 1e-7);
}

#[test]
fn mild_stiffness_in_a_small_state_is_not_taken_for_round_off() {
    // B is held at 1e-9 for a time, and then falls by e^30.
    for time in [6.0, 60.0, 600.0, 6e4] {
        let text = format!("states B; 0 -> B at 3e-8 * (t < {time}); B -> 0 at 30; init B = 1");
        assert_near(end(&text, time + 1.0, "B"), 1e-9 * (-30f64).exp(), 1e-4);
    }
}

#[test]
fn patches_that_slide_on_one_total_share_the_time_above_it() {
    // Deaths at the rate 1 in both patches hold the total at 4, so A₁ tends to 1 and B counts its time.
    let text = |is_above: &str| {
        format!(
            "space patches(2); states A, B; param gain = [1, 3]; kernel W = [[1, 1], [1, 1]]; 0 -> A at gain; \
             A -> 0 at 5 * {is_above}; A -> A + B at patch == 1; init A = 2"
        )
    };
    for is_above in ["(global(A) > 4)", "floor(global(A) / 4)", "(W[all A] > 4)"] {
        assert_near(end(&text(is_above), 3.0, "B"), 4.0 - (-3.0_f64).exp(), 1e-6);
    }
}

#[test]
fn a_map_has_its_exact_mean_on_a_grid_that_does_not_line_up_with_it() {
    let map = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 0 5\n2 7 3\n";
    for (start, total) in [("habitat", 18.0), ("habitat * (x < 1.3)", 5.1)] {
        let text = format!(
            "space plane(0..3, 0..2) open; map habitat = \"map.asc\"; states A; A -> 0 at 0; init A = poisson({start})"
        );
        let folder = crate::common::folder_with(&[("map.asc", map), ("model.eco", &text.replace("; ", "\n"))]);
        let model = ecoc::Model::load(folder.path().join("model.eco")).unwrap();
        let table = Solver::new(&model, Times::new(1.0, None).unwrap()).grid(7).table().unwrap();
        assert_near(table.column("A").unwrap()[0], total, 1e-4);
    }
}
