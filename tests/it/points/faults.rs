//! Bad models get an error that names the cause.

use super::{METHODS, model, simulator, solver};

#[track_caller]
fn assert_says(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[track_caller]
fn assert_simulator_fails(text: &str, words: &[&str]) {
    for method in METHODS {
        assert_says(&simulator(&model(text), 3.0).method(method).table(1..=1).unwrap_err().to_string(), words);
    }
}

#[track_caller]
fn assert_both_fail(text: &str, words: &[&str]) {
    assert_simulator_fails(text, words);
    assert_says(&solver(&model(text), 3.0).trait_grid(32).table().unwrap_err().to_string(), words);
}

#[test]
fn a_trait_that_is_not_a_number() {
    let start = "states A\ntrait A.r in 0..2\ninit A(r = 0.5) = 20\n";
    assert_both_fail(&format!("{start}drift A.r = sqrt(1 - t)"), &["drift of the trait A.r", "NaN", "t = 1"]);
    assert_both_fail(&format!("{start}split: A -> A + A(r = log(r - 1)) at 1"), &["split", "trait", "NaN"]);
}

#[test]
fn a_trait_outside_its_range() {
    let start = "states A\ntrait A.r in 0..2\n";
    assert_both_fail(&format!("{start}init A(r = normal(1, 1)) = 99"), &[":3", "starting A", "outside", "0..2"]);
    assert_both_fail(&format!("{start}0 -> A(r = 3) at 1"), &["r = 3", "outside", "0..2"]);
}

#[test]
fn a_dispersal_kernel_that_is_no_law() {
    let text = |kernel: &str| {
        format!("space plane(0..1, 0..1) open\nstates A\nkernel D = {kernel}\nA -> A + A via D at 1\ninit A = 50")
    };
    for kernel in ["1 / (1 + dist^2)", "1", "1 / dist^2 within 1"] {
        assert_both_fail(&text(kernel), &[":3", "kernel D", "infinite"]);
    }
    assert_both_fail(&text("0.2 - dist within 0.5"), &["kernel D", "negative"]);
}

#[test]
fn a_bad_rate() {
    let text =
        |rate: &str| format!("space line(0..5)\nstates A\nkernel W = disc(1)\nloss: A -> 0 at {rate}\ninit A = 50");
    assert_both_fail(&text("1 - W[A]"), &["loss", "negative", "t = 0", "W[A] = "]);
    assert_both_fail(&text("sqrt(1 - t)"), &["loss", "NaN", "t = 1"]);
    assert_simulator_fails(&text("1 / floor(x)"), &["loss", "infinite", "x = 0."]);
}

#[test]
fn a_population_too_large_for_memory() {
    assert_simulator_fails("space line(0..1)\nstates A\ninit A = 1e12", &["A starts with 1e12", "memory"]);
    let brood = ["1000000 C"; 30].join(" + ");
    let text = format!("space line(0..1)\nstates A, B, C\nA -> B at 9\nB -> {brood} at 9\ninit A = 1");
    assert_simulator_fails(&text, &["C has exploded", "t = ", "memory"]);
}

#[test]
fn two_traits_are_too_many_for_the_solver() {
    let model = model("states A\ntrait A.r in 0..1\ntrait A.h in 0..1\ninit A(r = 0, h = 0) = 1");
    assert_says(&solver(&model, 1.0).table().unwrap_err().to_string(), &["one trait", "r, h", "simulate"]);
}
