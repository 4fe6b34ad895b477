//! The printed Python and R programs, run against closed forms. A language that is not installed is skipped.

use crate::common::folder_with;
use ecoc::{Model, Notation};
use std::f64::consts::PI;
use std::io::Write;
use std::process::{Command, Output};
use std::sync::LazyLock;

struct Language {
    notation: Notation,
    interpreter: String,
}

static LANGUAGES: LazyLock<Vec<Language>> = LazyLock::new(|| {
    let python = std::env::var("ECOC_PYTHON").unwrap_or("python3".into());
    let wanted = [
        (Notation::Python, python, ["-c", "import scipy"]),
        (Notation::R, "Rscript".into(), ["-e", "library(deSolve)"]),
    ];
    let mut found = Vec::new();
    for (notation, interpreter, trial) in wanted {
        if Command::new(&interpreter).args(trial).output().is_ok_and(|output| output.status.success()) {
            found.push(Language { notation, interpreter });
        } else {
            // The test harness would swallow `eprintln!`.
            let reason = format!("skipping the {notation:?} programs: `{interpreter}` cannot run `{}`\n", trial[1]);
            std::io::stderr().write_all(reason.as_bytes()).unwrap();
        }
    }
    found
});

/// What the model's program does in each language that takes its space. It has to print in Python at least.
fn outputs(model: &str, arguments: &[&str]) -> Vec<Output> {
    let parsed = Model::parse(model).unwrap();
    assert!(parsed.equations(Notation::Python, None).unwrap().contains("def derivatives"));
    let mut outputs = Vec::new();
    for language in LANGUAGES.iter().filter(|own| own.notation == Notation::Python || !model.contains("space lattice"))
    {
        let folder = folder_with(&[("program", &parsed.equations(language.notation, None).unwrap())]);
        let mut command = Command::new(&language.interpreter);
        command.arg(folder.path().join("program")).args(arguments).env("OPENBLAS_NUM_THREADS", "1");
        outputs.push(command.output().unwrap());
    }
    outputs
}

/// Checks the last row to a part in 10⁶, and that nothing is warned of.
#[track_caller]
fn assert_ends(model: &str, arguments: &[&str], expected: &[(&str, f64)]) {
    for output in outputs(model, arguments) {
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && errors.is_empty(), "{errors}");
        let text = String::from_utf8(output.stdout).unwrap();
        let header: Vec<&str> = text.lines().next().unwrap().split(',').collect();
        let last: Vec<f64> = text.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
        for &(name, value) in expected {
            let found = last[header.iter().position(|own| *own == name).unwrap()];
            assert!((found - value).abs() <= 1e-6 * value.abs() + 1e-30, "{name} is {found}, not {value}");
        }
    }
}

#[test]
fn no_pulse_in_time_is_stepped_over() {
    let model = "states S, A, B, C, D
        S -> 0 at 0.1 * (200 <= t < 207)
        A -> 0 at 100 * exp(-((mod(t, 50) - 20) / 0.001)^2)
        0 -> B at t^2 - 20 * t + 99.9999 < 0
        C -> 0 at 100 * exp(1e6 * (cos(t / 50 - 1) - 1)) / 50
        0 -> D at if(t > 5, (t - 5) * exp(-(t - 5) / 1e-4), 0)
        init S = 1e6, A = 1, C = 1";
    let expected = [
        ("S", 1e6 * (-0.7_f64).exp()),
        ("A", (-0.7 * PI.sqrt()).exp()),
        ("B", 0.02),
        ("C", (-200.0 * (2e-6 * PI).sqrt()).exp()),
        ("D", 1e-8),
    ];
    assert_ends(model, &["365", "365"], &expected);
}

#[test]
fn interventions_fire_at_instants_and_show_in_their_row() {
    let model = "states Months, Spring, Peaks
        when mod(t, 1 / 12) == 0: Months = Months + 1
        when mod(t, 0.1) == 0 and t > 0.3 and t <= 0.7: Spring = Spring + 1
        when sin(10 * t) + cos(10 * t) > 1.4142: Peaks = Peaks + 1";
    assert_ends(model, &["1", "0.5"], &[("Months", 13.0), ("Spring", 4.0), ("Peaks", 2.0)]);
}

#[test]
fn interventions_fire_on_narrow_bands_of_the_state() {
    let model = "states A, B, Band, Time, Grazes, Capped
        0 -> A at 7
        net B at cos(t)
        Capped -> 2 Capped at 1
        when abs(A - 300) < 0.01: Band = Band + 1
        when A == 50: Time = t
        when B > 2.718: Grazes = Grazes + 1
        when Capped > 100: Capped = 100
        init B = 1, Capped = 1";
    assert_ends(model, &["60", "60"], &[("Band", 1.0), ("Time", 50.0 / 7.0), ("Grazes", 10.0), ("Capped", 100.0)]);
}

#[test]
fn a_deep_trough_keeps_its_digits_beside_stiff_rates_in_any_units() {
    let model = "param unit = 1e9
        states X, Y, A, B
        X -> 2 X at 0.2 * unit
        X -> 0 at 200 * unit * Y
        Y -> 0 at unit
        A -> B at 2e6 * unit
        B -> A at 1e6 * unit
        init X = 1e-12, Y = 1, A = 6e14";
    assert_ends(model, &["1e-6", "1e-6"], &[("X", 1e-12), ("A", 2e14)]);
}

#[test]
fn a_chance_of_infection_keeps_its_digits() {
    let model = "states S, I, J\nS -> I at 1 - exp(-2 * I)\nS -> J at 1 - 0.1^J\nI, J -> 0 at 1\ninit S = 1, I = 1e-20, J = 1e-22";
    assert_ends(
        model,
        &["10", "10"],
        &[("I", 1e-20 * 10_f64.exp()), ("J", 1e-22 * (10.0 * (10_f64.ln() - 1.0)).exp())],
    );
}

#[test]
fn the_solution_slides_along_thresholds() {
    // Each state is held by a switch that is on for a share of the time, which Time adds up.
    let model = "states A, Time, B
        0 -> A at exp(3 * (A < 5))
        A -> 0 at 1
        0 -> Time at A < 5
        0 -> B at 10 - 3 * floor(B / 10)
        init A = 5";
    assert_ends(model, &["50", "10"], &[("A", 5.0), ("Time", 50.0 * 4.0 / 3_f64.exp_m1()), ("B", 40.0)]);
    let patches = "space patches(3)\nstates A\n0 -> A at patch * if(global(A) < 10, 5, 1)\nA -> 0 at 1";
    assert_ends(patches, &["10", "10"], &[("A", 10.0)]);
}

#[test]
fn a_total_rate_takes_only_what_is_there() {
    let model = "states A, B, C, Late, Tiny, Fed
        0 -> A at 1 + sin(t)
        A -> B at total 3
        B -> C at total 3
        0 -> Late at t
        Late -> 0 at total 3
        Tiny -> 0 at total 1e-13
        0 -> Fed at 1
        Fed -> 0 at Fed + 2 / Fed
        init A = 2, Tiny = 1e-12, Fed = 1";
    let expected = [("A", 0.0), ("B", 0.0), ("C", 8.0 - 5_f64.cos()), ("Late", 2.0), ("Tiny", 5e-13), ("Fed", 0.0)];
    assert_ends(model, &["5", "1"], &expected);
}

#[test]
fn a_narrow_peak_in_the_state_is_not_stepped_over() {
    let model = "states A, B, C\n0 -> A at 1\n0 -> B at exp(-((A - 500) / 0.01)^2)\n0 -> C at max(0, 1 - 100 * abs(A - 700))\ninit B = 1, C = 1";
    assert_ends(model, &["1000", "1000"], &[("B", 1.0 + 0.01 * PI.sqrt()), ("C", 1.01)]);
}

#[test]
fn a_kernel_sum_that_ties_is_no_greater() {
    let model = "space patches(1)\nstates A, B\nkernel K = [[0.1]]\n0 -> A at 100\nA -> 0 at 1 + (K[B] > 0.3)\ninit A = 100, B = 3";
    assert_ends(model, &["5", "5"], &[("A", 100.0)]);
}

#[test]
fn round_off_does_not_seed_the_space_ahead_of_a_front() {
    // Out of reach of any seed until the end, the far side would turn 1e-16 into a crowd.
    let model = "space lattice(120, 12) open
        states A
        kernel D = gaussian(1)
        A -> A + A via D at 1e-9 * (x < 10)
        A -> 2 A at 60 * (x > 100)
        init A = x < 5";
    assert_ends(model, &["1", "1"], &[("A", 60.0)]);
}

#[test]
fn what_a_program_cannot_follow_is_said() {
    let cases = [
        ("states X, Y\nX -> 2 X at 1\nX -> 0 at 1000 * Y\nY -> 0 at 1\ninit X = 1, Y = 1", "warning: by t ="),
        ("states A\n0 -> A at 1 - t", "a rate is negative"),
        ("states A, N\n0 -> A at 1\nwhen A > 1: A = 1, N = N + 1", "without pause"),
    ];
    for (model, message) in cases {
        for output in outputs(model, &["20", "10"]) {
            assert!(String::from_utf8_lossy(&output.stderr).contains(message), "{model}");
        }
    }
}

#[test]
fn a_random_start_is_its_mean_or_is_refused() {
    let model = |start: &str| format!("states A\nfn twice(u) = u + u\nfn square(u) = u * u\ninit A = {start}");
    assert_ends(&model("poisson(twice(uniform(1, 4)) * uniform(0, 4))"), &["0"], &[("A", 10.0)]);
    let refusal = Model::parse(&model("square(uniform(0, 3))")).unwrap().equations(Notation::Python, None);
    assert!(refusal.unwrap_err().to_string().contains("not linear in its draws"));
}

#[test]
fn a_program_has_only_the_parts_that_its_model_needs() {
    let program = |model: &str, notation| Model::parse(model).unwrap().equations(notation, None).unwrap();
    for notation in [Notation::Python, Notation::R] {
        let seasonal = program("states A\nA -> 0 at 1 + sin(t)\ninit A = 1", notation);
        assert!(["breaks", "thresholds", "settle", "#if"].iter().all(|part| !seasonal.contains(part)), "{seasonal}");
    }
    assert!(program("states A\n0 -> A at t < 1", Notation::Xpp).contains("misses any shorter than dt"));
}

#[test]
fn many_small_swings_about_a_threshold_are_warned_of() {
    let model = "states A, B\n0 -> A at B\nA -> 0 at 1\n0 -> B at 2 * (A < 1)\nB -> 0 at 1";
    for output in outputs(model, &["8", "4"]) {
        assert!(String::from_utf8_lossy(&output.stderr).contains("swings about a threshold"));
    }
}

#[test]
fn clumped_incidence_keeps_its_digits_in_a_trough() {
    let model = "states I\n0 -> I at 1 - (1 + I / 0.7)^-0.7 + log(1 + I)\nI -> 0 at 1\ninit I = 1e-30";
    assert_ends(model, &["20", "20"], &[("I", 1e-30 * 20f64.exp())]);
}

#[test]
fn a_row_does_not_show_a_fast_rate_that_begins_at_its_time() {
    for start in ["floor(t / 6)", "(t >= 6)", "(t > 6)"] {
        let model = format!("states A, B, N\nA -> B at 1e9 * {start}\nwhen t >= 1: N = 1\ninit A = 1");
        assert_ends(&model, &["6", "3"], &[("A", 1.0), ("B", 0.0), ("N", 1.0)]);
    }
    let pulse = "states A\nA -> 0 at 1e9\nwhen t >= 0.1 * 3: A = 1";
    assert_ends(pulse, &["0.3", "0.1"], &[("A", 1.0)]);
}

#[test]
fn a_strict_comparison_of_time_fires_just_after_its_row() {
    let model = "states After, Before, Denied, Wrapped
        when t > 7: After = 1
        when 3 < t: Before = t
        when not (t <= 7): Denied = 1
        when mod(t, 1) < 0.5: Wrapped = Wrapped + 1";
    assert_ends(model, &["7", "1"], &[("After", 0.0), ("Before", 3.0), ("Denied", 0.0), ("Wrapped", 8.0)]);
    assert_ends(model, &["8", "1"], &[("After", 1.0), ("Denied", 1.0)]);
}

#[test]
fn an_error_that_the_model_magnifies_is_made_smaller() {
    // B stops at 1, just above a point that repels it.
    let model = "states A, B
        0 -> A at 1
        0 -> B at A < 1
        0 -> B at (t > 2) * (B - 0.99999)
        init A = 0";
    assert_ends(model, &["14", "7"], &[("B", 0.99999 + 1e-5 * 12_f64.exp())]);
}

#[test]
fn chaos_is_warned_of_once_it_has_taken_the_digits() {
    // The Lorenz system, moved to where it is positive.
    let model = "states X, Y, Z
        net X at 10 * (Y - X) / X
        net Y at ((X - 50) * (28 - Z) - (Y - 50)) / Y
        net Z at ((X - 50) * (Y - 50) - 8 * Z / 3) / Z
        init X = 51, Y = 51, Z = 20";
    assert_ends(model, &["5", "5"], &[]);
    for output in outputs(model, &["40", "10"]) {
        assert!(String::from_utf8_lossy(&output.stderr).contains("magnifies the smallest errors"));
    }
}

#[test]
fn a_name_in_the_model_brings_no_part_into_its_program() {
    let model = "states A
        fn my_raster(u) = u / 2
        fn my_poisson_mean(u) = u / 3
        A -> 0 at my_raster(A) + my_poisson_mean(A)";
    let program = Model::parse(model).unwrap().equations(Notation::Python, None).unwrap();
    assert!(["def raster", "def poisson_mean", "itertools", "stats"].iter().all(|part| !program.contains(part)));
}
