//! Badly scaled equilibria, bifurcations and fluctuations, and those at thresholds and kinks.

use crate::analysis::{entry, numbers, special, words};
use crate::solve::{assert_near, model};
use ecoc::{Analysis, QuasiStationary, Solver, Table, Times};

const FACTORS: [f64; 3] = [1e-9, 1.0, 1e9];

fn equilibria(text: &str) -> Table {
    let table = Analysis::new(&model(text)).equilibria().unwrap();
    assert!(!warns(&table), "{:?}", table.notes);
    table
}

fn diagram(text: &str, parameter: &str, low: f64, high: f64) -> Table {
    let table = Analysis::new(&model(text)).bifurcate(parameter, low..=high).unwrap();
    assert!(!warns(&table), "{:?}", table.notes);
    table
}

fn spread(text: &str, until: f64) -> Table {
    Solver::new(&model(text), Times::new(until, Some(until)).unwrap()).sd(true).table().unwrap()
}

fn warns(table: &Table) -> bool {
    table.notes.iter().any(|note| note.contains("warning"))
}

#[track_caller]
fn assert_all_near(found: &[f64], expected: &[f64], share: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?} for {expected:?}");
    for (&found, &expected) in found.iter().zip(expected) {
        assert_near(found, expected, share);
    }
}

#[test]
fn an_epidemic_has_its_equilibria_in_any_units() {
    for (dose, pace) in FACTORS.into_iter().flat_map(|dose| FACTORS.map(|pace| (dose, pace))) {
        let table = equilibria(&format!(
            "param u = {dose:e}, c = {pace:e}; states E, Idle, S, I, R; S -> I at c * 1e-3 / u * E; I -> R at c * 0.1; \
             R -> S at c * 0.01; I -> I + E at c * u; E -> 0 at c * 0.1; init S = 199, I = 1, Idle = 7"
        ));
        assert_eq!(words(&table, "stability"), ["unstable", "stable"]);
        assert_all_near(&numbers(&table, "S"), &[200.0, 10.0], 1e-12);
        assert_near(numbers(&table, "E")[1], 1900.0 / 11.0 * dose, 1e-12);
        assert_near(numbers(&table, "leading_re")[0], (0.2f64.sqrt() - 0.1) * pace, 1e-12);
    }
}

#[test]
fn an_unstable_state_far_from_the_start_is_found() {
    let table = equilibria(
        "states S, I, V; net S at 0.02 * (1 - S / 1e4); S -> I at 1e-13 * V; I -> 0 at 0.1; I -> I + V at 2e8; \
         V -> 0 at 0.05; init S = 1e4, I = 1",
    );
    assert_all_near(&numbers(&table, "V"), &[0.0, 1.95e11, 0.0], 1e-12);
}

#[test]
fn a_fast_exchange_does_not_bury_slow_growth() {
    for speed in [1e7, 1e13, 1e20] {
        let table = equilibria(&format!(
            "states A, B; A -> B at {speed:e}; B -> A at {speed:e}; net A at 1e-3 * (A / 20 - 1) * (1 - A / 100); \
             init A = 30"
        ));
        assert_all_near(&numbers(&table, "A"), &[0.0, 20.0, 100.0], 1e-12);
        assert_all_near(&numbers(&table, "leading_re"), &[-5e-4, 4e-4, -2e-3], 1e-8);
    }
}

#[test]
fn a_tiny_conserved_total_keeps_its_digits_beside_a_huge_one() {
    let table = equilibria("states E, S, C; E + S -> C at 1e-9; C -> E + S at 1; init E = 1e-9, S = 1e9");
    assert_near(numbers(&table, "C")[0], 5e-10, 1e-12);
    assert!(table.notes.concat().contains("E + C = 1e-9"), "{:?}", table.notes);
}

#[test]
fn a_conserved_share_leads_to_the_solutions_own_end() {
    let table = equilibria(
        "states AA, Aa, aa; let n = AA + Aa + aa; let p = (AA + Aa / 2) / n; 0 -> AA at n * p^2; \
         0 -> Aa at 2 * n * p * (1 - p); 0 -> aa at n * (1 - p)^2; AA, Aa, aa -> 0 at n / 1000; init AA = 30, aa = 70",
    );
    assert_all_near(&numbers(&table, "AA"), &[0.0, 90.0], 1e-7);
}

#[test]
fn two_continua_are_told_apart() {
    let table = equilibria(
        "states A, B; let g = ((A + B) / 20 - 1) * (1 - (A + B) / 100); net A at g; net B at g; init A = 10, B = 20",
    );
    let mut totals: Vec<f64> = table.rows.iter().map(|row| row[0].number() + row[1].number()).collect();
    totals.sort_by(f64::total_cmp);
    assert_all_near(&totals, &[0.0, 20.0, 100.0], 1e-9);
}

#[test]
fn terms_that_cancel_or_underflow_invent_nothing() {
    assert!(equilibria("states A; 0 -> A at 1; A -> 2 A at 1; A -> 0 at 1; init A = 5").rows.is_empty());
    assert!(equilibria("states A; 0 -> A at exp(-A); init A = 5").rows.is_empty());
    let critical = equilibria("states A; A -> 2 A at 1; A -> 0 at 1 + A / 1e6; init A = 5");
    assert_eq!(numbers(&critical, "A"), [0.0]);
}

#[test]
fn a_double_root_is_one_neutral_row() {
    let table = equilibria("states A; A -> 2 A at 1; A -> 0 at A / 100; A -> 0 at total 25; init A = 80");
    assert_eq!(words(&table, "stability"), ["stable", "neutral"]);
    assert_near(numbers(&table, "A")[1], 50.0, 1e-6);
}

#[test]
fn a_state_that_only_piles_up_is_set_aside() {
    let text = "param back = 0.5; states A, B, Trips; A -> B at 2; B -> A + Trips at back; init A = 100";
    let table = equilibria(text);
    assert_near(numbers(&table, "A")[0], 20.0, 1e-12);
    assert_eq!(numbers(&table, "Trips"), [f64::INFINITY]);
    assert!(table.notes.concat().contains("Trips only piles up"));
    assert!(diagram(text, "back", 0.1, 1.0).column("Trips").is_none());
    assert_near(entry(&Analysis::new(&model(text)).fluctuations().unwrap(), "covariance", "A", "A"), 16.0, 1e-12);
}

#[test]
fn a_trickle_of_immigrants_leaves_no_branch_point() {
    for trickle in [1e-2, 1e-12] {
        let text =
            format!("param r = 1; states A; 0 -> A at {trickle:e}; A -> 2 A at r; A -> 0 at 1 + A / 1e6; init A = 100");
        let table = diagram(&text, "r", 0.0, 3.0);
        assert!(words(&table, "point").iter().all(String::is_empty));
        assert!(numbers(&table, "branch").iter().all(|&branch| branch == 1.0));
        assert_near(numbers(&table, "A")[0], trickle, 1e-7);
    }
}

#[test]
fn a_near_miss_keeps_its_gap() {
    let text =
        |gap: f64| format!("param r = 1; states A; net A at (r * (A - 10) - (A - 10)^2 + {gap:e}) / A; init A = 10");
    assert!(special(&diagram(&text(1e-6), "r", -1.0, 1.0), "branch").is_empty());
    let crossing = special(&diagram(&text(0.0), "r", -1.0, 1.0), "branch");
    assert!(matches!(crossing[..], [at] if at.abs() < 1e-8), "{crossing:?}");
}

#[test]
fn a_fold_among_thousands_is_seen_beside_a_capacity_of_billions() {
    for (capacity, unit) in [(1e6, 1.0), (1e14, 1.0), (1e8, 1e-9), (1e8, 1e9)] {
        let text = format!(
            "param d = 1, u = {unit:e}; states N; N -> 2 N at N / (20 * u + N); N -> 0 at d * u + N / u / {capacity:e}; \
             init N = 100 * u"
        );
        let table = diagram(&text, "d", 0.01 / unit, 1.2 / unit);
        assert_all_near(&special(&table, "fold"), &[(1.0 - (20.0f64 / capacity).sqrt()).powi(2) / unit], 1e-10);
        assert!(special(&table, "branch").is_empty());
    }
}

#[test]
fn a_threshold_is_found_in_a_range_of_any_width() {
    let text = "param b = 1; states S, I; S + I -> 2 I at b / 1000; I -> S at 0.1; init S = 999, I = 1";
    for [low, high] in [[0.0, 1e9], [1e-9, 1e9], [0.099999, 0.100002]] {
        assert_all_near(&special(&diagram(text, "b", low, high), "branch"), &[0.1], 1e-9);
    }
}

#[test]
fn copies_of_a_patch_fold_where_one_does() {
    let text = "param d = 0.5; space patches(3); states N; kernel D = patch != patch'; N -> N via D at 5; \
                N -> 2 N at N / (20 + N); N -> 0 at d + N / 2000; init N = 100";
    assert_all_near(&special(&diagram(text, "d", 0.3, 1.2), "fold"), &[0.81], 1e-9);
}

const HARVEST: &str = "param h = 16; states A; A -> 2 A at 1; A -> 0 at A / 100; A -> 0 at total h; init A = 80";

#[test]
fn a_harvest_that_takes_all_there_is_holds_its_state_at_zero() {
    let table = equilibria(HARVEST);
    assert_all_near(&numbers(&table, "A"), &[0.0, 20.0, 80.0], 1e-12);
    assert_eq!(words(&table, "stability"), ["stable", "unstable", "stable"]);
    assert_eq!(numbers(&table, "leading_re")[0], f64::NEG_INFINITY);
    let table = diagram(HARVEST, "h", 0.0, 30.0);
    assert_all_near(&special(&table, "fold"), &[25.0], 1e-10);
    assert!(special(&table, "branch").is_empty());
}

#[test]
fn an_inflow_passes_through_a_state_that_is_held_at_zero() {
    let text = "param p = 3; states A, B; 0 -> A at p; A -> B at total 10; A -> 0 at 0.1; B -> 0 at 2; init A = 80";
    let table = equilibria(text);
    assert_eq!(numbers(&table, "A"), [0.0]);
    assert_all_near(&numbers(&table, "leading_re"), &[-2.0], 1e-12);
    let table = diagram(text, "p", 1.0, 20.0);
    assert!(numbers(&table, "branch").iter().all(|&branch| branch == 1.0));
    for (inflow, passed) in numbers(&table, "p").into_iter().zip(numbers(&table, "B")) {
        assert_near(passed, inflow.min(10.0) / 2.0, 1e-8);
    }
}

const STOCKING: &str = "param high = 900; states A; 0 -> A at if(A < 500, high, 100); A -> 0 at 1; init A = 300";

#[test]
fn a_threshold_holds_a_state_only_if_both_sides_lead_to_it() {
    let table = equilibria(STOCKING);
    assert_all_near(&numbers(&table, "A"), &[500.0], 1e-12);
    assert_eq!(words(&table, "stability"), ["stable"]);
    let table = diagram(STOCKING, "high", 200.0, 1000.0);
    for (high, stock) in numbers(&table, "high").into_iter().zip(numbers(&table, "A")) {
        assert_near(stock, high.min(500.0), 1e-8);
    }
    let allee = equilibria("states A; A -> 2 A at if(A < 50, 0, 2); A -> 0 at 1 + A / 100; init A = 80");
    assert_all_near(&numbers(&allee, "A"), &[0.0, 100.0], 1e-12);
    assert!(Analysis::new(&model(STOCKING)).fluctuations().unwrap_err().to_string().contains("not Gaussian"));
}

#[test]
fn two_sexes_grow_from_rarity_at_the_rate_of_their_own_sex_ratio() {
    for mating in ["2 * ratio(F * M, F + M)", "min(F, M)", "sqrt(F * M)"] {
        let text = format!(
            "param b = 1.5; states F, M; let births = b * {mating} / (1 + (F + M) / 100); 0 -> F at births; \
             0 -> M at births; F, M -> 0 at 1; init F = 10, M = 20"
        );
        let table = equilibria(&text);
        assert_eq!(words(&table, "stability"), ["unstable", "stable"]);
        assert_all_near(&numbers(&table, "leading_re"), &[0.5, -1.0 / 3.0], 1e-4);
        assert_eq!(words(&equilibria(&text.replace("b = 1.5", "b = 0.9")), "stability"), ["stable"]);
        // A branch that lies on a kink all along takes seconds to follow.
        if mating != "min(F, M)" {
            assert_all_near(&special(&diagram(&text, "b", 0.9, 1.2), "branch"), &[1.0], 1e-6);
        }
    }
}

#[test]
fn a_kink_is_unstable_if_either_side_is() {
    for kink in ["max(2 * (A - 10), 0.5 * (A - 10))", "min(2 * (A - 10), 0.5 * (A - 10))"] {
        let table = equilibria(&format!("states A; 0 -> A at max(0, 10 + {kink}); A -> 0 at 1; init A = 12"));
        let row = numbers(&table, "A").iter().position(|amount| (amount - 10.0).abs() < 1e-9).unwrap();
        assert_near(numbers(&table, "leading_re")[row], 1.0, 1e-4);
    }
    let root = equilibria("states A; 0 -> A at sqrt(A); A -> 0 at 0.1; init A = 50");
    assert_eq!(numbers(&root, "leading_re")[0], f64::INFINITY);
}

#[test]
fn ties_and_idle_forcing_mean_what_they_do_elsewhere() {
    let tied = "space patches(1); states A, B; kernel K = [[0.1]]; 0 -> A at 100; A -> 0 at 1 + (K[B] > 0.3); \
                init A = 100, B = 3";
    assert_all_near(&numbers(&equilibria(tied), "A"), &[100.0], 1e-12);
    let unforced = "param a = 0; states A; 0 -> A at 5 * (1 + a * sin(t)); A -> 0 at 1";
    assert_all_near(&numbers(&equilibria(unforced), "A"), &[5.0], 1e-12);
    assert_near(numbers(&QuasiStationary::new(&model(unforced)).summary().unwrap(), "A_mean")[0], 5.0, 1e-9);
}

#[test]
fn a_covariance_keeps_its_digits_across_scales() {
    // Individuals that act alone are Poisson, however their rates differ.
    let chain = "states A, B, C; 0 -> A at 1e3; A -> B at 1e9; B -> A at 1e9; B -> C at 1e-9; C -> 0 at 1e6";
    let table = Analysis::new(&model(chain)).fluctuations().unwrap();
    assert!(!warns(&table));
    assert_near(entry(&table, "covariance", "A", "A"), 1e12, 1e-7);
    assert_near(entry(&table, "covariance", "C", "C"), 1e-3, 1e-7);
    assert!(entry(&table, "covariance", "A", "B").abs() < 1e5);
}

#[test]
fn the_spread_jumps_at_a_switch() {
    // Once the clock passes 100, which it does at t = 1 ± 0.1, B gains 1000 a unit of time.
    let table = spread("states Clock, B; 0 -> Clock at 100; 0 -> B at 1000 * (Clock > 100)", 3.0);
    assert_near(numbers(&table, "B_sd")[1], (2000.0f64 + 100.0 * 100.0).sqrt(), 1e-6);
    assert!(!warns(&table));
}

#[test]
fn the_spread_follows_a_when_line() {
    let timed = spread("states A; 0 -> A at 100; when t >= 1: A = A / 2", 2.0);
    assert_near(numbers(&timed, "A_sd")[1], 125f64.sqrt(), 1e-6);
    // A is the count since the clock struck, at t = 1 ± 0.1.
    let struck = spread("states Clock, A; 0 -> Clock at 100; 0 -> A at 400; when Clock >= 100: A = 0", 2.0);
    assert_near(numbers(&struck, "A_sd")[1], (400.0f64 + 40.0 * 40.0).sqrt(), 1e-6);
    assert!(!warns(&timed) && !warns(&struck));
    assert!(warns(&spread("states A; 0 -> A at 100; when A >= 100: A = 0", 30.5)));
}

#[test]
fn a_spread_along_a_threshold_is_doubted_unless_nobody_is_left() {
    assert!(warns(&spread(STOCKING, 2.0)));
    let emptied = spread(&HARVEST.replace("16", "40"), 10.0);
    assert_eq!(numbers(&emptied, "A_sd")[1], 0.0);
    assert!(!warns(&emptied), "{:?}", emptied.notes);
}

#[test]
fn nested_draws_add_their_variances() {
    let starts = [
        ("poisson(1000 * uniform(0.8, 1.2))", 1000.0 + 160_000.0 / 12.0),
        ("2 * normal(poisson(50), uniform(0, 3))", 4.0 * (50.0 + 3.0)),
        ("if(uniform(0, 1) < 0.25, poisson(40), 0)", 10.0 + 0.1875 * 1600.0),
        ("max(poisson(uniform(100, 200)), 1)", 150.0 + 10_000.0 / 12.0),
    ];
    for (start, variance) in starts {
        let table = spread(&format!("states A; A -> 0 at 1; init A = {start}"), 1.0);
        assert_near(numbers(&table, "A_sd")[0], f64::sqrt(variance), 1e-3);
    }
}

#[test]
fn a_random_start_on_a_turing_instability_is_warned_of() {
    let solved = |hops: f64, start: &str| {
        let text = format!(
            "space lattice(32); states U, V; kernel step = nearest; U -> U via step at 20; V -> V via step at {hops}; \
             0 -> U at 2; U -> 0 at 1; U -> V at 3; 2 U + V -> 3 U at 1; init U = {start}, V = 1"
        );
        Solver::new(&model(&text), Times::new(1.0, Some(1.0)).unwrap()).table().unwrap()
    };
    assert!(solved(400.0, "poisson(2)").notes.concat().contains("wavelength 32"));
    assert!(!warns(&solved(20.0, "poisson(2)")));
    assert!(!warns(&solved(400.0, "poisson(2 + (x < 5))")));
}

#[test]
fn a_state_that_starts_absent_is_not_sought_only_at_the_size_of_an_unrelated_one() {
    // The predator rests where 5 P / (1 + P²) = 2, at P = 0.5 and P = 2.
    let text =
        "states A, P, Seeds; 0 -> A at 1; A -> 0 at 1; net P at 5 * A * P / (1 + P^2) - 2; init A = 1, Seeds = 1e15";
    assert_all_near(&numbers(&equilibria(text), "P"), &[0.0, 0.5, 2.0], 1e-9);
}

#[test]
fn the_search_ends_where_a_rate_underflows() {
    let text = "space patches(3); states A; kernel W = [[0.21, 0.36, 0.99], [0.26, 0.13, 0.22], [0.82, 0.12, 0.17]]; \
                0 -> A at 7360 * A^2 / (1012^2 + A^2); A -> 0 at 0.3 * 5060 / (5060 + A) * (W[A] / 4600)^2; \
                A -> A via W at 0.17 * 1196 / (1196 + A) * exp(-A / 828); param a = [0.75, 0.56, 0.99]; init A = 2806 * a";
    let first_patch = numbers(&equilibria(text), "A_1");
    assert!(first_patch.iter().any(|&amount| (amount / 50_577.768_010_7 - 1.0).abs() < 1e-9), "{first_patch:?}");
}

#[test]
fn a_state_that_is_held_on_a_step_of_a_short_staircase_is_found() {
    let table = equilibria("states A; 0 -> A at 250; A -> 0 at min(3, floor(A / 100))");
    assert_all_near(&numbers(&table, "A"), &[200.0], 1e-12);
    assert_eq!(words(&table, "stability"), ["stable"]);
}

#[test]
fn what_an_emptied_state_passes_on_is_judged_with_it() {
    // All that B sheds comes straight back, so it grows at 1.5 + 2.5.
    let text = "states A, B; B -> B + A at 2.5; A -> B at total 400; net B at 1.5 * (1 - B / 50); A -> 0 at 1";
    assert_near(numbers(&equilibria(text), "leading_re")[0], 4.0, 1e-9);
    let rooted = equilibria("states A, B; 0 -> A at sqrt(B); A -> B at total 400; B -> 0 at 1");
    assert_eq!(words(&rooted, "stability"), ["unstable", "stable"]);
}

#[test]
fn an_empty_patch_beside_a_full_one_is_stable_without_a_warning() {
    let table = equilibria(
        "space patches(2); sites 1000; states A, B; A -> B at if(patch == 1, 32, 0.025); B -> A at A + 11 * A^3; \
         init A = 0.1, B = rest",
    );
    assert_eq!(words(&table, "stability"), ["unstable", "stable"]);
}

#[test]
fn a_saddle_just_below_a_kink_is_found() {
    // The roots of 3.5 = 0.35 B (1 − B / 6930).
    let table = equilibria(
        "states A, B; 0 -> A at 9240 * (A >= 8250); A -> 0 at B / 1e4; 0 -> B at 3.5; \
                            B -> 0 at 0.35 * max(0, 1 - B / 6930) + A / 1e4",
    );
    let saddle = 3465.0 + (3465f64.powi(2) - 69_300.0).sqrt();
    assert!(numbers(&table, "B").iter().any(|found| (found / saddle - 1.0).abs() < 1e-10), "{table:?}");
}

#[test]
fn emptied_states_that_feed_each_other_do_not_hold_their_sum_at_zero() {
    let table = equilibria("states A, B; net A at 1.1 * (1 - A / 100); A -> B at total 5; B -> A at total 300");
    assert_eq!(words(&table, "stability"), ["unstable", "stable"]);
    assert_near(numbers(&table, "leading_re")[0], 1.1, 1e-9);
}

#[test]
fn a_spread_that_straddles_a_threshold_is_warned_of() {
    let text = |level: f64| format!("states A, B; 0 -> B at 500 * (A < {level}); B -> 0 at 1; init A = poisson(1000)");
    assert!(spread(&text(1010.0), 5.0).notes.concat().contains("both sides"));
    assert!(!warns(&spread(&text(1200.0), 5.0)));
}

#[test]
fn a_slide_ends_when_another_rate_jumps() {
    // B is held at 1 until the clock C passes 2, and then rises at 4 until C stops at 3.
    let text = "states B, C; 0 -> C at C < 3; 0 -> B at 1 * (C < 3); B -> 0 at total 2 * (B > 1) * (C < 3); \
                0 -> B at 5 * (2 < C < 3); init B = 1";
    assert_near(spread(text, 4.0).column("B").unwrap()[1], 5.0, 1e-6);
    let timed = "states B; 0 -> B at 1 + 5 * (t > 2); B -> 0 at total 2 * (B > 1); init B = 1";
    assert_near(spread(timed, 3.0).column("B").unwrap()[1], 5.0, 1e-6);
}

#[test]
fn a_rate_of_one_less_an_exponential_hides_no_imbalance_at_zero() {
    // With no C nothing removes B, so B cannot rest above 0, however slowly it is made.
    let text = "states B, C; 0 -> B at B^2; B -> 0 at total 1 - exp(-C); C -> 0 at 1; init B = 1, C = 1";
    assert_eq!(numbers(&equilibria(text), "B"), [0.0]);
}

#[test]
fn a_far_off_attractor_without_one_state_is_found() {
    let table = equilibria(
        "states A, B, C; 0 -> A at 0.41 * (1 - (1 + B / 0.76)^-0.7); A -> 0 at 0.17 * exp(-B / 0.14); \
         B -> 3 B at 0.92 * (1 - (1 + A / 0.41)^-0.7); B -> 0 at 1.2 * B; B -> C at 1.3 * C * B / (0.2 + B); \
         0 -> C at 3.2 * C^2 / (0.05 + C^2); C -> 0 at 0.37 * A; net C at 1.1 - 0.7 * C; init A = 0.6, B = 1.1, C = 0.14",
    );
    let last = table.rows.len() - 1;
    assert_eq!(words(&table, "stability")[last], "stable");
    assert_near(numbers(&table, "B")[last], 1.84 / 1.2, 1e-3);
}

#[test]
fn an_averaged_solution_that_outgrows_the_search_is_warned_of() {
    let text = "space lattice(6) periodic; states A; 0 -> A at 900; A -> 0 at A^2 / (1 + A^2); init A = 1";
    assert!(Analysis::new(&model(text)).equilibria().unwrap().notes.concat().contains("grows past mean counts"));
}

#[test]
fn the_spread_at_a_switch_is_that_of_a_rectified_gaussian() {
    // B gains 1e7 a unit of time once the clock passes 1e4, which it does at t = 1 ± 0.01.
    let text = "states Clock, B; 0 -> Clock at 1e4; 0 -> B at 1e7 * (Clock > 1e4)";
    let rectified = 1e5 * (0.5 - 1.0 / std::f64::consts::TAU).sqrt();
    for until in [1.0 - 1e-6, 1.0, 1.0 + 1e-6] {
        let table = spread(text, until);
        assert_near(numbers(&table, "B_sd")[1], rectified, 1e-3);
        assert!(!warns(&table), "{:?}", table.notes);
    }
    // One standard deviation to either side, from the moments of max(0, Z ∓ 1).
    assert_near(numbers(&spread(text, 0.99), "B_sd")[1], 0.2615e5, 0.02);
    assert_near(numbers(&spread(text, 1.01), "B_sd")[1], 0.8667e5, 0.02);
}

#[test]
fn the_spread_at_a_when_line_is_that_of_the_runs_on_both_sides() {
    // A falls by 5e5 at t = 1 ± 0.001, so the share p that has fallen gives 5e5 √(p (1 − p)).
    let text = "states A; 0 -> A at 1e6; when A >= 1e6: A = A / 2";
    for (until, share) in [(0.999, 0.158_655f64), (1.0, 0.5), (1.001, 0.841_345)] {
        let table = spread(text, until);
        assert_near(numbers(&table, "A_sd")[1], 5e5 * (share * (1.0 - share)).sqrt(), 5e-3);
        assert!(!warns(&table), "{:?}", table.notes);
    }
    let barred = "states A, B; 0 -> A at 1e6; when A >= 1e6 and B > 1: A = A / 2";
    assert_near(numbers(&spread(barred, 0.999), "A_sd")[1], 999_000f64.sqrt(), 1e-6);
}

#[test]
fn a_state_that_outpaces_the_passing_of_a_threshold_is_doubted_only_there() {
    let text = "states Clock, B; 0 -> Clock at 1000; 0 -> B at 3e5 * (Clock > 1000); B -> 0 at 300";
    assert!(spread(text, 0.99).notes.concat().contains("only some runs"));
    assert!(!warns(&spread(text, 2.0)));
}

#[test]
fn growth_that_stops_when_another_rare_state_runs_out_is_no_instability() {
    // The first transition only turns C into A, so their sum never rises. A stays far the rarer along the solution.
    for start in ["1e-6", "1e-12", "1e-24"] {
        let text =
            format!("states A, C; C -> A at total 1000 * A; A -> 0 at 1; C -> 0 at 1e9 * C; init A = {start}, C = 1");
        let table = equilibria(&text);
        assert_eq!(words(&table, "stability"), ["stable"]);
        assert_all_near(&numbers(&table, "leading_re"), &[-1.0], 1e-3);
    }
}

#[test]
fn a_threshold_that_repels_through_another_state_is_on_no_branch() {
    // B follows A, which is k below the threshold and k + 300 above it.
    let text = "param k = 300; states A, B; 0 -> A at k + 300 * (B > 500); A -> 0 at 1; 0 -> B at A; B -> 0 at 1";
    assert_all_near(&numbers(&equilibria(text), "B"), &[300.0, 600.0], 1e-12);
    let table = diagram(text, "k", 100.0, 600.0);
    assert!(words(&table, "stability").iter().all(|word| *word == "stable"));
    for (k, stock) in numbers(&table, "k").into_iter().zip(numbers(&table, "A")) {
        assert_near(stock, if stock > k + 150.0 { k + 300.0 } else { k }, 1e-8);
    }
}
