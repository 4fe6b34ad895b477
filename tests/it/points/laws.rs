//! Both methods against exact laws.

use super::{METHODS, assert_means, means, model, simulator};
use crate::common::folder_with;
use ecoc::{Fields, Model};
use std::f64::consts::PI;
use std::ops::ControlFlow;

const STEMS: [[f64; 2]; 7] = [[0.0, 0.1], [1.0, 0.15], [0.2, 0.2], [0.25, 0.9], [0.6, 0.5], [0.62, 0.55], [0.9, 1.0]];

/// The mean number left at t = 1 of stems that die at a rate that depends on their kernel sum, by the master equation.
fn survivors(weight: impl Fn(usize, usize) -> f64, rate: impl Fn(f64) -> f64) -> f64 {
    // Each bit of a set says whether one stem is alive.
    let stems = |set: usize| (0..STEMS.len()).filter(move |stem| set >> stem & 1 == 1);
    let death = |set: usize, stem: usize| rate(stems(set).map(|other| weight(stem, other)).sum());
    let exits_from = |set: usize| stems(set).map(|stem| (set ^ (1 << stem), death(set, stem))).collect();
    let exits: Vec<Vec<(usize, f64)>> = (0..1 << STEMS.len()).map(exits_from).collect();

    let mut law = vec![0.0; exits.len()];
    law[exits.len() - 1] = 1.0;
    for _ in 0..20_000 {
        for (set, exits) in exits.iter().enumerate() {
            let chance = law[set];
            for &(next, rate) in exits {
                law[set] -= chance * rate / 20_000.0;
                law[next] += chance * rate / 20_000.0;
            }
        }
    }
    law.iter().enumerate().map(|(set, chance)| chance * f64::from(set.count_ones())).sum()
}

#[test]
fn competition_follows_the_master_equation_at_every_edge() {
    let mut table = "x,y\n".to_owned();
    for [x, y] in STEMS {
        table += &format!("{x},{y}\n");
    }
    // The kernel is lopsided, and wider than the space.
    let kernel = |dx: f64, dy: f64| 0.03 * (1.5 + dx) * (1.3 - dx.hypot(dy)).max(0.0);
    type Rate = fn(f64) -> f64;
    let rates: [(&str, bool, Rate); 4] = [
        ("0.1 + 3 * W[A]", false, |sum| 0.1 + 3.0 * sum),
        ("2 * W[all A]", true, |sum| 2.0 * sum),
        ("9 * W[A]^2", false, |sum| 9.0 * sum * sum),
        ("exp(-2 * W[A])", false, |sum| (-2.0 * sum).exp()),
    ];
    for edge in ["periodic", "reflecting", "open"] {
        let images = |at: f64| match edge {
            "periodic" => (-3..=3).map(|turn| at + f64::from(turn)).collect(),
            "reflecting" => (-2..=2).flat_map(|turn| [at, -at].map(|at| at + 2.0 * f64::from(turn))).collect(),
            _ => vec![at],
        };
        let weight = |[x, y]: [f64; 2], other: [f64; 2]| -> f64 {
            let column_at = |a: &f64| images(other[1]).iter().map(|b| kernel(a - x, b - y)).sum::<f64>();
            images(other[0]).iter().map(column_at).sum()
        };
        let weights = STEMS.map(|focal| STEMS.map(|other| weight(focal, other)));
        for (written, all, rate) in rates {
            let text = format!(
                "space plane(0..1, 0..1) {edge}\nstates A\nkernel W = 0.03 * (1.5 + dx) * (1.3 - dist) within 1.3\n\
                 A -> 0 at {written}\ninit A = \"stems.csv\""
            );
            let folder = folder_with(&[("model.eco", &text), ("stems.csv", &table)]);
            let exact = survivors(|focal, other| if all || focal != other { weights[focal][other] } else { 0.0 }, rate);
            for method in METHODS {
                let model = Model::load(folder.path().join("model.eco")).unwrap();
                means(simulator(&model, 1.0).method(method), 1500)[0]
                    .assert_near(exact, &format!("{method:?}\n{text}"));
            }
        }
    }
}

/// Prey among a Poisson field of fixed enemies survive with the chance that Campbell's formula gives.
#[test]
fn pairs_of_two_states_follow_campbells_formula() {
    for (prey, enemies, strength) in [(2.0, 20.0, 0.05), (20.0, 0.3, 3.0), (3.0, 3.0, 0.4)] {
        let text = format!(
            "space plane(0..6, 0..6)\nstates A, B\nkernel W = disc(0.8)\nA -> 0 at {strength} * W[B]\n\
             init A = poisson({prey}), B = poisson({enemies})"
        );
        let disc = PI * 0.64;
        assert_means(&text, 1.0, 150, &[36.0 * prey * (enemies * disc * ((-strength / disc).exp() - 1.0)).exp()]);
    }
}

#[test]
fn a_dispersal_formula_counts_with_its_own_mass() {
    let kernels = [
        ("plane(0..2, 0..2)", "(1 + dx) * (1 - dist) within 1", PI / 3.0),
        ("line(0..2) reflecting", "0.25 / sqrt(dist) within 1", 1.0),
        ("plane(0..2, 0..2) open", "1 / (1 + dist^2)^2", PI),
    ];
    for (space, kernel, mass) in kernels {
        let text = format!("space {space}\nstates A, B, C\nkernel D = {kernel}\nA -> B + C via D at 0.5\ninit A = 100");
        assert_means(&text, 1.0, 150, &[100.0 * (-0.5 * mass).exp(), 100.0 * -(-0.5 * mass).exp_m1()]);
    }
}

#[test]
fn what_leaves_an_open_space_is_lost() {
    let text = "space line(0..1) open\nstates A, B\nkernel D = (dx > 0) within 2\nA -> A + B via D at 1\ninit A = 50";
    assert_means(text, 1.0, 300, &[50.0, 25.0]);
}

#[test]
fn an_outline_loses_or_turns_back_what_crosses_it() {
    let raster = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n1 -9\n2 3\n";
    for (edge, kept) in [("open", 3.0 / (9.0 * PI)), ("reflecting", 1.0)] {
        let text = format!(
            "map m = \"m.asc\"\nspace plane(m) {edge}\nstates A, B, C\nkernel D = disc(3)\n\
             A -> A + B via D at 1\n0 -> C at m\ninit A = 60"
        );
        let folder = folder_with(&[("model.eco", &text), ("m.asc", raster)]);
        let model = Model::load(folder.path().join("model.eco")).unwrap();
        let exact = [60.0, 60.0 * kept, 6.0];
        for method in METHODS {
            let means = means(simulator(&model, 1.0).method(method), 300);
            for (mean, exact) in means.iter().zip(exact) {
                mean.assert_near(exact, &text);
            }
        }
        let limit = super::solved(super::solver(&model, 1.0).grid(20));
        assert!(limit.iter().zip(exact).all(|(found, exact)| (found / exact - 1.0).abs() < 2e-3), "{limit:?}");
    }
}

#[test]
fn arrivals_follow_the_place_the_time_and_kernel_sums() {
    let text = "space line(0..10) reflecting\nstates A, B, C, D\nkernel W = exponential(0.3)\nkernel V = disc(0.5)\n\
                0 -> A at 30 * t * (x < 1)\n0 -> B at 2 * W[D]\n0 -> C at V[D]^2 * (1 < x < 9)\ninit D = poisson(1)";
    assert_means(text, 1.0, 600, &[15.0, 20.0, 16.0]);
}

#[test]
fn rates_may_read_the_time_and_the_totals() {
    let timed = "space line(0..1)\nstates A\nA -> 2 A at 1 + sin(6 * t)\nA -> 0 at 2 * (t > 0.5)\ninit A = 40";
    assert_means(timed, 1.0, 400, &[40.0 * ((1.0 - 6f64.cos()) / 6.0).exp()]);
    // The total rate is constant, so the number that change is Poisson.
    assert_means("space line(0..1)\nstates A, B\nA -> B at 50 / A\ninit A = 200", 1.0, 400, &[150.0, 50.0]);
}

#[test]
fn ids_last_and_name_the_parent() {
    let text = "space line(0..5)\nstates A, B, C\nkernel D = gaussian(1)\n\
                A -> B at 1\nB -> B via D at 2\nB -> B + C via D at 1\ninit A = 20";
    for method in METHODS {
        let mut last = None;
        let observer = |sample: ecoc::Sample| {
            last = sample.row.fields;
            ControlFlow::Continue(())
        };
        simulator(&model(text), 3.0).method(method).fields(true).run(1..=1, observer).unwrap();
        let Some(Fields::Individuals(all)) = last else { panic!("no individuals") };
        assert!(all.ids.len() > 40 && all.ids.iter().copied().eq(1..=all.ids.len() as u64));
        assert!(all.states[..20].iter().all(|&state| state < 2) && all.parents[..20] == [0; 20]);
        assert!(all.parents[20..].iter().all(|&parent| parent > 0 && all.states[parent as usize - 1] == 1));
    }
}

#[test]
fn a_run_stops_at_the_very_event_that_meets_its_condition() {
    let model = model("space line(0..1)\nstates A\nA -> 2 A at 1\ninit A = 1");
    for method in METHODS {
        let table = simulator(&model, 100.0).method(method).stop_when("A >= 700").unwrap().table(1..=1).unwrap();
        assert_eq!(table.rows[1][2].number(), 700.0);
    }
}

#[test]
fn rounding_does_not_part_neighbours_under_a_kernel_of_moving_traits() {
    let text = "space line(0..1) open\nstates A, B\ntrait B.r in 0..2\ndrift B.r = 1e-9\nkernel W = r' within 0.1\n\
                A -> 0 at W[B]\ninit A = \"a.csv\"\ninit B = \"b.csv\"";
    let folder = folder_with(&[("m.eco", text), ("a.csv", "x\n0.7\n"), ("b.csv", "x,r\n0.8,1\n")]);
    let model = Model::load(folder.path().join("m.eco")).unwrap();
    for method in METHODS {
        means(simulator(&model, 1.0).method(method), 2000)[0].assert_near((-1f64).exp(), "A");
    }
}
