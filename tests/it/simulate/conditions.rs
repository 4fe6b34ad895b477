//! `when` lines, and stopping at a condition.

use super::{METHODS, assert_moments, simulator};
use ndarray::Array1;
use std::ops::ControlFlow;

fn column(text: &str, name: &str, until: f64, every: f64) -> Vec<f64> {
    simulator(text, until, every).table(1..=1).unwrap().column(name).unwrap().to_vec()
}

#[test]
fn a_row_shows_the_intervention_at_its_own_time() {
    assert_eq!(column("states A\nwhen t >= 0.3: A = 5", "A", 0.4, 0.1), [0.0, 0.0, 0.0, 5.0, 5.0]);
    assert_eq!(column("states A\nwhen t > 2: A = 5", "A", 3.0, 1.0), [0.0, 0.0, 0.0, 5.0]);
    assert_eq!(column("states A\nwhen A < 1: A = 5", "A", 1.0, 1.0), [5.0, 5.0]);
    assert_eq!(column("states A\nwhen mod(t, 1) < 1e-6: A = A + 1", "A", 10.5, 10.5), [1.0, 11.0]);
}

#[test]
fn a_crossing_fires_once_however_it_rounds() {
    // Each period has two humps, which rise to 1.07 from a saddle at 0.5.
    for level in [0.6, 0.7, 0.8, 0.9, 1.0, 1.05] {
        let text = format!("states A\nwhen sin(t) + 0.5 * sin(3 * t) > {level}: A = A + 1");
        assert_eq!(column(&text, "A", 18.0, 18.0), [0.0, 6.0], "{level}");
    }
    assert_eq!(column("states A\nwhen sin(t) + cos(t) > 1.41421: A = A + 1", "A", 100.0, 100.0), [0.0, 16.0]);
}

#[test]
fn right_hand_sides_are_read_first_and_one_line_can_set_off_another() {
    let text = "states A, B, C\ninit A = 1, B = 2\nwhen t >= 1: A = B, B = A\nwhen A > B: C = 10 * A + B";
    assert_eq!(column(text, "C", 1.0, 1.0), [0.0, 21.0]);
}

#[test]
fn leaping_never_jumps_a_threshold() {
    let text =
        "states A, Harvests, Over\n0 -> A at 1e7\nwhen A >= 1e6: A = 0, Harvests = Harvests + 1, Over = Over + A - 1e6";
    assert_eq!(column(text, "Harvests", 2.05, 2.05), [0.0, 20.0]);
    assert_eq!(column(text, "Over", 2.05, 2.05), [0.0, 0.0]);
}

#[test]
fn first_passage_times_follow_their_law() {
    // The time for 400 to fall to 100 is a sum of exponential waits.
    let mut mean = 0.0;
    let mut variance = 0.0;
    for left in (101..=400).map(f64::from) {
        mean += 1.0 / left;
        variance += 1.0 / (left * left);
    }

    let models = [
        ("states A\nA -> 0 at 1\ninit A = 400", "A <= 100"),
        ("space lattice(20, 20)\nstates A\nA -> 0 at 1\ninit A = 1\nobserve half = A / 2", "half <= 50"),
        ("space line(0..1)\nsites 400\nstates A, B\nA -> B at 1\ninit A = 1", "A <= 0.25"),
    ];
    for (text, condition) in models {
        for method in METHODS {
            let mut times = Vec::new();
            let stopping = simulator(text, 50.0, 0.5).method(method).stop_when(condition).unwrap();
            let observer = |sample: ecoc::Sample| {
                if sample.stopped {
                    times.push(sample.row.time);
                }
                ControlFlow::Continue(())
            };
            assert_eq!(stopping.run(1..=500, observer).unwrap().events, 500 * 300);
            assert_moments(&Array1::from(times), mean, variance);
        }
    }
}
