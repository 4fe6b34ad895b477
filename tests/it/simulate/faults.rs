//! Runs that have to stop, and what they say.

use super::{METHODS, simulator};

fn assert_says(text: &str, words: &[&str]) {
    for method in METHODS {
        let error = simulator(text, 5.0, 5.0).method(method).table(1..=1).map(drop).expect_err(text).to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{method:?} on\n{text}\nsaid {error}");
    }
}

const SPACES: [&str; 6] = [
    "init A = 10",
    "init A = 1e5",
    "sites 10\ninit A = 1",
    "space lattice(4)\ninit A = 3",
    "space lattice(4, 4)\nsites\ninit A = 1",
    "space line(0..1)\nsites 200\ninit A = 1",
];

#[test]
fn a_bad_rate_is_named_with_its_label_time_and_values() {
    let rates = [
        ("0.1 - t", &["negative", "t = 0.1"][..]),
        ("0.01 * sqrt(1 - t)", &["NaN", "t = 1"]),
        ("1 / B", &["infinite", "t = 0", "B = 0"]),
        ("if(B > 0, -2, 1)", &["negative (-2)"]),
        ("0.01 * (abs(t - 2) - 0.01)", &["negative", "t = 1.99"]),
    ];
    for (space, (rate, words)) in SPACES.into_iter().flat_map(|space| rates.map(|rate| (space, rate))) {
        assert_says(
            &format!("waning: A -> B at {rate}\nstates A, B\n{space}"),
            &[words, &["model:1", "waning"]].concat(),
        );
    }
}

#[test]
fn a_bad_rate_that_applies_to_nobody_is_no_fault() {
    for (space, method) in SPACES.into_iter().flat_map(|space| METHODS.map(|method| (space, method))) {
        let text = format!("B -> A at 1 / B - 2 * t\nA -> C at 1\nstates A, B, C\n{space}");
        assert!(simulator(&text, 1.0, 1.0).method(method).table(1..=1).is_ok());
    }
}

#[test]
fn a_rate_of_a_kernel_sum_that_goes_negative_is_seen() {
    let model = "states A, B\nkernel K = gaussian(1)\nA -> B at 0.5 - K[B] + 0 * A\nA -> B at 3\ninit A = 1";
    for space in ["space line(0..9)\nsites 400", "space lattice(20, 20)\nsites"] {
        assert_says(&format!("{model}\n{space}"), &["negative", "K[B] = 0.", "x = "]);
    }
}

#[test]
fn an_explosion_names_the_state_and_the_time() {
    assert_says(
        "states Calm, Wild\nWild -> 1000000 Wild at 1e-3\ninit Wild = 9.99999999e14",
        &["explodes", "Wild", "t = "],
    );
    let error =
        simulator("states A\nA -> 1000000 A at 1\ninit A = 1e9", 100.0, 1.0).table(1..=1).unwrap_err().to_string();
    assert!(error.contains("explodes: A reached"), "{error}");
}

#[test]
fn bad_starts_and_interventions() {
    assert_says(
        "space line(0..1)\nsites 9 density x - 0.5\nstates A\ninit A = 1",
        &["model:2", "density of sites is -0.4"],
    );
    assert_says("space line(0..1)\nsites 9 density 0 * x\nstates A\ninit A = 1", &["0 all over"]);
    assert_says("space lattice(3)\nstates A\ninit A = normal(-9, 1)", &["model:3", "A starts at -", "x = 0"]);
    assert_says("states A\nwhen t >= 1: A = A - 1", &["model:2", "sets A to -1 at t = 1"]);
    assert_says("states A\nwhen A == 0: A = 1\nwhen A == 1: A = 0", &["without end"]);
    assert_says(
        "space patches(2)\nstates A\nkernel K = 1 / (patch - 1)\nA -> 0 at K[A]",
        &["kernel K is infinite from patch 1"],
    );
    assert_says("space lattice(3) open\nstates A\nkernel K = 1 / (1 + dist)\nA -> A via K at 1", &["mass", "infinite"]);
}
