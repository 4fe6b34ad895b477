//! The solver, against closed forms and against itself on other layouts.

use crate::common::folder_with;
use ecoc::{Fields, Model, Solver, Table, Times};
use std::f64::consts::PI;
use std::ops::ControlFlow;

/// Statements may be separated by semicolons.
pub fn model(text: &str) -> Model {
    Model::parse(&text.replace("; ", "\n")).unwrap()
}

fn solver(text: &str, until: f64) -> Solver {
    Solver::new(&model(text), Times::new(until, Some(until / 4.0)).unwrap())
}

fn last(table: &Table, column: &str) -> f64 {
    table.column(column).unwrap()[table.rows.len() - 1]
}

fn end(text: &str, until: f64, column: &str) -> f64 {
    last(&solver(text, until).table().unwrap(), column)
}

fn fault(text: &str, until: f64) -> String {
    solver(text, until).table().unwrap_err().to_string()
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value - expected).abs() <= share * expected.abs(), "{value} is not within {share:e} of {expected}");
}

#[test]
fn no_jump_or_pulse_in_time_is_stepped_over() {
    let arrivals = [
        ("if(t < 3, 0, 1.5)", 145.5),
        ("if(mod(t, 10) < 0.001, 1000, 0)", 10.0),
        ("floor(t / 30)", 120.0),
        ("1e3 * exp(-((t - 37.3) / 1e-3)^2)", PI.sqrt()),
        ("1 + sin(t) + 1e3 * exp(-((t - 37.3) / 1e-3)^2)", 101.0 - 100f64.cos() + PI.sqrt()),
        ("max(0, 1 - 100 * abs(t - 61))", 0.01),
    ];
    for (rate, total) in arrivals {
        assert_near(end(&format!("states A; 0 -> A at {rate}"), 100.0, "A"), total, 1e-6);
    }
    let by_patch = "param on = [20, 70]; space patches(2); states A; 0 -> A at 100 * (on < t < on + 0.01)";
    assert_near(end(by_patch, 100.0, "A"), 2.0, 1e-9);
}

#[test]
fn a_spike_in_a_table_is_not_stepped_over() {
    let text = "fn rain = interpolate(\"rain.csv\")\nstates A\n0 -> A at rain(t)";
    let folder = folder_with(&[("m.eco", text), ("rain.csv", "t,rain\n0,0\n50,0\n50.01,100\n50.02,0\n")]);
    let solver = Solver::new(&Model::load(folder.path().join("m.eco")).unwrap(), Times::new(100.0, None).unwrap());
    assert_near(last(&solver.table().unwrap(), "A"), 1.0, 1e-9);
}

#[test]
fn a_solution_slides_along_a_jump_in_its_rate() {
    let table = solver("states A; 0 -> A at if(A < 5, 2, 0); A -> 0 at 0.1", 100.0).table().unwrap();
    assert_near(last(&table, "A"), 5.0, 1e-9);
    assert!(table.notes.is_empty());
}

#[test]
fn a_total_rate_stops_with_its_reactant() {
    assert_near(end("states A, B; 0 -> A at 1; A -> B at total 3; init A = 10", 100.0, "B"), 110.0, 1e-8);
    assert!(end("states A; A -> 0 at total sqrt(A); init A = 4", 10.0, "A") < 1e-9);
}

#[test]
fn an_undefined_rate_is_harmless_where_nobody_has_it() {
    let text = "param n = [9, 0]; space patches(2); states S, I; S -> I at I / (S + I); init S = n, I = n / 9";
    assert_near(end(text, 2.0, "I"), 10.0 / (1.0 + 9.0 * (-2f64).exp()), 1e-7);
}

#[test]
fn interventions_come_on_time_and_show_in_their_row() {
    let growth = "states A, B; A -> 2 A at 0.1; init A = 1; ";
    assert_near(end(&format!("{growth}when t >= 25: B = A, A = 0"), 25.0, "B"), 2.5f64.exp(), 1e-7);
    assert_eq!(end(&format!("{growth}when t > 25: B = 1"), 25.0, "B"), 0.0);
    assert_near(end(&format!("{growth}when A == 5: B = t"), 25.0, "B"), 10.0 * 5f64.ln(), 1e-7);
    assert_near(end(&format!("{growth}when A >= 2: A = 1, B = B + 1"), 25.0, "A"), 2.5f64.exp() / 8.0, 1e-7);
    assert_eq!(solver(&format!("{growth}when A > 0: B = 7"), 1.0).table().unwrap().column("B").unwrap()[0], 7.0);
}

#[test]
fn faults_are_named_with_their_time() {
    let negative = fault("states A; death: A -> 0 at 1 - t; init A = 1", 5.0);
    assert!(
        negative.contains("death") && negative.contains("negative") && negative.contains("at t = 1;"),
        "{negative}"
    );
    assert!(fault("states A; A -> 2 A at sqrt(2 - t); init A = 1", 5.0).contains("NaN (not a number) at t = 2"));
    assert!(fault("states A, B; A -> 0 at 1 / B; init A = 1", 5.0).contains("infinite at t = 0"));
    assert!(fault("states A; 2 A -> 3 A at 1; init A = 4", 5.0).contains("A grows without bound near t = 0.25"));
}

#[test]
fn random_starts_begin_from_their_means() {
    let table = solver("states A, B; A -> B at 0; init A = 3 * poisson(2), B = max(normal(0, 10), 0)", 1.0).table();
    assert_eq!(last(table.as_ref().unwrap(), "A"), 6.0);
    assert_near(last(&table.unwrap(), "B"), 10.0 / (2.0 * PI).sqrt(), 1e-4);
}

/// A source that never changes turns the sites that see it, so the first moments of the run measure the kernel.
fn exposure(space: &str, sites: &str, kernel: &str, source: &str, grid: usize) -> f64 {
    let text = format!(
        "space {space}; sites {sites}; states S, A, B; kernel W = {kernel}; A -> B at 1e-7 * W[S]; init S = {source}, A = rest"
    );
    1e7 * last(&solver(&text, 1.0).grid(grid).table().unwrap(), "B")
}

#[test]
fn kernels_are_integrated_to_second_order_under_every_boundary() {
    // What crosses an edge is half the mean length of a step across it.
    let crossing = [("gaussian(0.02)", 0.02 / (2.0 * PI).sqrt()), ("exponential(0.02)", 0.01), ("disc(0.1)", 0.025)];
    for (kernel, flux) in crossing {
        for (boundary, edges) in [("periodic", 2.0), ("reflecting", 1.0), ("open", 1.0)] {
            assert_near(
                exposure(&format!("line(0..1) {boundary}"), "100", kernel, "x < 0.5", 1000),
                edges * flux,
                1e-3,
            );
        }
    }
    assert_near(exposure("plane(0..1, 0..1)", "100", "disc(0.1)", "y < 0.5", 200), 0.4 / (3.0 * PI), 1e-3);
    assert_near(exposure("line(0..1) open", "100", "dx < 0 within 0.3", "x < 0.2", 1000), 0.04, 1e-4);
    assert_near(exposure("line(0..1) open", "100 density x", "1", "x < 0.5", 200), 0.25 * 0.75, 1e-4);
}

#[test]
fn kernels_that_differ_from_place_to_place_are_integrated_too() {
    assert_near(exposure("line(0..1) open", "100", "x * x'", "x < 0.5", 200), 0.125 * 0.375, 1e-5);
    assert_near(exposure("line(0..1) open", "100", "x + x'", "x < 0.5", 200), 0.25, 1e-5);
}

#[test]
fn a_step_in_the_start_is_averaged_over_its_cells() {
    let disc = "space plane(0..1, 0..1); sites 9; states A, B; A -> B at 0; init A = (x - 0.4)^2 + (y - 0.5)^2 < 0.09, B = rest";
    assert_near(last(&solver(disc, 1.0).grid(20).table().unwrap(), "A"), 0.09 * PI, 1e-4);
}

#[test]
fn a_coarse_grid_is_warned_of() {
    let text =
        "space line(0..5); sites 99; states G, F; kernel W = gaussian(0.05); G -> F at W[F]; init F = x < 1, G = rest";
    assert!(solver(text, 1.0).grid(50).table().unwrap().notes[0].contains("too coarse for kernel W"));
    assert!(solver(text, 1.0).table().unwrap().notes.is_empty());
}

#[test]
fn round_off_does_not_start_an_invasion_ahead_of_the_front() {
    let text = "space line(0..1000) open; sites 9; states G, F; kernel W = gaussian(2); G -> F at W[F]; init F = x < 5, G = rest";
    let cover = last(&solver(text, 60.0).grid(10_000).rtol(1e-5).table().unwrap(), "F");
    // The front's speed tends to 2√e from below.
    assert!((0.17..0.205).contains(&cover), "{cover}");
}

#[test]
fn listed_sites_on_a_ring_are_a_lattice() {
    let rules =
        "states G, F\nkernel W = exp(-dist) within 7\nG -> F at W[F]\nF -> G at W[all F]\ninit F = x < 2, G = rest\n";
    for boundary in ["periodic", "reflecting", "open"] {
        let listed = format!("space line(-0.5..4.5) {boundary}\nsites \"s.csv\"\n{rules}");
        let folder = folder_with(&[("m.eco", &listed), ("s.csv", "x\n0\n1\n2\n3\n4\n")]);
        let solver = Solver::new(&Model::load(folder.path().join("m.eco")).unwrap(), Times::new(1.0, None).unwrap());
        assert_near(
            last(&solver.table().unwrap(), "F"),
            end(&format!("space lattice(5) {boundary}\nsites\n{rules}"), 1.0, "F"),
            1e-7,
        );
    }
}

#[test]
fn very_fast_hopping_mixes_a_lattice() {
    let text = "space lattice(24, 24) reflecting; states U; kernel step = nearest; U -> U via step at 1e6; \
                U -> 2 U at 1; U -> 0 at U - 1; init U = 2 * (x < 6 and y < 12)";
    assert_near(end(text, 2.0, "U"), 576.0 / (1.0 + 3.0 * (-2f64).exp()), 1e-3);
}

#[test]
fn walkers_are_kept_by_walls_and_mirrors() {
    let walk = "states U\nkernel step = 2 + dx within 1\nU -> U via step at 3\ninit U = x + y\n";
    let raster = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -1\n1 -1 1\n1 1 1\n";
    let walled = format!("map land = \"land.asc\"\nspace lattice(land) reflecting\n{walk}");
    let folder = folder_with(&[("m.eco", &walled), ("land.asc", raster)]);
    let solver = Solver::new(&Model::load(folder.path().join("m.eco")).unwrap(), Times::new(5.0, None).unwrap());
    assert_near(last(&solver.table().unwrap(), "U"), 7.0, 1e-9);
    assert_near(end(&format!("space lattice(3, 2) reflecting\n{walk}"), 5.0, "U"), 9.0, 1e-9);
}

#[test]
fn fields_cover_every_cell_and_sum_to_one() {
    let text = "space plane(0..2, 0..1); sites 9; states G, F; kernel W = gaussian(0.2); G -> F at W[F]; init F = x < 1, G = rest";
    let mut rows = 0;
    let observer = |row: ecoc::Row| {
        let Some(Fields::Grid(fields)) = row.fields else { panic!("no fields") };
        assert_eq!(fields.values.shape(), [2, 40, 40]);
        assert!(fields.values[[1, 10, 3]] > fields.values[[1, 30, 3]]);
        assert_near(fields.values[[0, 21, 7]] + fields.values[[1, 21, 7]], 1.0, 1e-15);
        assert_near(fields.values.sum() / 1600.0, row.values[0] + row.values[1], 1e-13);
        rows += 1;
        ControlFlow::Continue(())
    };
    solver(text, 1.0).grid(40).fields(true).run(observer).unwrap();
    assert_eq!(rows, 5);
}

#[test]
fn threads_do_not_change_the_result() {
    let text = "space plane(0..1, 0..1)\nsites 9\nstates G, F\nkernel W = gaussian(0.02)\nG -> F at W[F]\nF -> G at exp(-W[G])\n\
                init F = x * y, G = rest";
    let folder = folder_with(&[("m.eco", text)]);
    let output_on = |threads: &str| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_ecoc"));
        command.args(["solve", "m.eco", "--until", "0.1", "--every", "0.1", "--rtol", "1e-4"]);
        command.current_dir(folder.path()).env("RAYON_NUM_THREADS", threads).output().unwrap().stdout
    };
    let one = output_on("1");
    let three = output_on("3");
    assert!(one.len() > 40 && one == three);
}

#[test]
fn a_crossing_fires_once_however_it_rounds() {
    assert_eq!(end("states A; when sin(t) + 0.5 * sin(3 * t) > 1: A = A + 1", 100.0, "A"), 32.0);
    assert_eq!(end("states A; when sin(t) + cos(t) > 1.414: A = A + 1", 100.0, "A"), 16.0);
    assert_eq!(end("states A; when t * t - 10 * t + 25 < 1e-8: A = A + 1", 100.0, "A"), 1.0);
}

#[test]
fn a_kernel_sum_on_a_threshold_is_a_tie() {
    let sites = "space lattice(5, 5); sites; states A, B, S; kernel K = 0.1 within 1.5; A -> B at K[S] >= 0.8; \
                 init A = x == 2 and y == 2, S = rest";
    assert_near(end(sites, 1.0, "A"), (-1f64).exp() / 25.0, 1e-7);
    let counts =
        "space patches(9); states A, S; kernel K = 0.1 * (patch != patch'); net A at K[S] >= 0.8; init A = 1, S = 1";
    assert_near(end(counts, 1.0, "A"), 9.0 * 1f64.exp(), 1e-7);
    // The nine nodes hold a Poisson number of S, and more than 0.3 takes four of them.
    let averaged =
        "space lattice(9, 9); states A, S; kernel K = 0.1 within 1.5; A -> 0 at K[S] > 0.3; init A = 1, S = 1";
    assert_near(end(averaged, 1.0, "A"), 81.0 * (172.0 * (-9f64).exp() - 1.0).exp(), 1e-7);
}

#[test]
fn a_start_that_is_tiny_beside_the_scale_keeps_its_digits() {
    let text = "param K = 1e12; scale K; space patches(100); states A; A -> 2 A at 1; init A = patch == 1";
    assert_near(end(text, 10.0, "A"), 10f64.exp(), 1e-6);
}

#[test]
fn a_rate_that_the_state_turns_on_and_off_is_not_stepped_over() {
    assert_near(end("states C, A; 0 -> C at 10; 0 -> A at 100 * (503 < C < 505)", 100.0, "A"), 20.0, 1e-5);
}

#[test]
fn a_starting_draw_is_one_draw_however_often_it_is_read_and_may_be_rare() {
    assert_near(end("fn sq(u) = u * u; states A; init A = 300 * sq(uniform(0, 1))", 1.0, "A"), 100.0, 1e-6);
    assert_near(end("fn mid(u) = 0.2 < u < 0.5; states A; init A = mid(uniform(0, 1))", 1.0, "A"), 0.3, 1e-9);
    assert_near(end("space lattice(100); states A; init A = uniform(0, 1) < 1e-6 * x", 1.0, "A"), 4950e-6, 1e-9);
    let many = "states A; init A = max(uniform(0, 1), uniform(0, 1), uniform(0, 1), uniform(0, 1))";
    assert_near(end(many, 1.0, "A"), 0.8, 1e-3);
}

#[test]
fn a_rate_that_falls_between_the_centres_of_cells_is_warned_of() {
    let notes = |width: f64| {
        let text = format!("space line(0..1000); sites 99; states G, F; G -> F at abs(x - 300) < {width}; init G = 1");
        solver(&text, 1.0).table().unwrap().notes
    };
    assert!(notes(0.1)[0].contains("too coarse for the rate of `G -> F`") && notes(50.1).is_empty());
}

#[test]
fn a_value_that_is_set_grows_with_the_scale_as_its_formula_did() {
    let model =
        model("param K = 1000, H = K / 2; scale K; states A; 0 -> A at K; A -> 0 at 2 * A / (A + H); init A = K");
    for half in [100.0, 500.0, 5000.0_f64] {
        let model = model.with("H", half).unwrap();
        let table = Solver::new(&model, Times::new(100.0, None).unwrap()).table().unwrap();
        assert_near(last(&table, "A"), 250.0 + (62_500.0 + 500.0 * half).sqrt(), 1e-7);
    }
}

#[test]
fn what_the_limit_leaves_out_is_pointed_out() {
    let notes = |text: &str| solver(text, 1.0).table().unwrap().notes.join(" ");
    for space in ["", "space line(0..1); "] {
        let text = |rate: &str| format!("{space}param K = 1000; scale K; states A; inflow: 0 -> A at {rate}");
        assert!(notes(&text("500")).contains("`inflow: 0 -> A` counts for nothing as K grows"));
        assert_eq!(notes(&text("K")) + &notes(&text("0")), "");
    }
    let set = model("param K = 1000, m = 1 / K; scale K; states A; A -> 0 at 0.1 + m").with("m", 1.0).unwrap();
    assert!(
        Solver::new(&set, Times::new(1.0, None).unwrap()).table().unwrap().notes[0].contains("its value is not used")
    );
    let lattice = "space lattice(20); states A, B; kernel K = nearest; 0 -> B at K[A]; init A = x == 5";
    assert!(notes(lattice).contains("A does not move"));
    assert_eq!(notes(&format!("{lattice}; A -> A via K at 1")), "");
}

#[test]
fn two_states_that_only_exchange_are_solved_as_any_others() {
    // On so many nodes only one slope is stored, unless a third state stands by.
    let text = |states: &str| {
        format!("space lattice(150, 120); states {states}; A -> B at 1 + B * x / 100; B -> A at y / 50; init A = 2")
    };
    let two = solver(&text("A, B"), 1.0).table().unwrap();
    let three = solver(&text("A, B, C"), 1.0).table().unwrap();
    for state in ["A", "B"] {
        let pairs = two.column(state).unwrap().into_iter().zip(three.column(state).unwrap());
        for (value, expected) in pairs {
            assert_near(value, expected, 1e-7);
        }
    }
}
