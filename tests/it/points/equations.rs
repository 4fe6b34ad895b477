//! The printed equations.

use super::model;
use crate::common::root;
use ecoc::{Model, Notation};

#[test]
fn the_gallery() {
    for name in
        ["spatial_logistic", "two_plants", "invasion_front", "forest_parcel", "forest_island", "trait_evolution"]
    {
        let model = Model::load(root().join(format!("models/{name}.eco"))).unwrap();
        insta::assert_snapshot!(name, model.equations(Notation::Text, None).unwrap());
    }
}

#[test]
fn every_kind_of_term_in_every_notation() {
    let model = model(
        "param g = 1, sigma = 0.1, m = 2, K = 10\nspace line(0..4) reflecting\nstates Seed, Tree\nscale K\n\
         trait Tree.r in 0..1\ntrait Tree.h in 0..30\nkernel W = (h' > h) * r' within 1\nkernel D = 1 - dist within 1\n\
         drift Tree.r = g * (1 - r)\ndrift Tree.h = g * exp(-W[Tree] / K)\nnoise Tree.h = sigma * h\n\
         0 -> Seed at K * (x < 1)\nSeed -> Seed via D at m\nSeed -> Tree(r = 0, h = uniform(0, 1)) at g\n\
         Tree -> Tree + Seed via D at r / (1 + W[Tree] / K)\nTree -> Tree(h = h / 2) at t\nnet Tree at 1 - Tree / K",
    );
    for (name, notation) in [("text", Notation::Text), ("latex", Notation::Latex), ("mathml", Notation::MathMl)] {
        insta::assert_snapshot!(name, model.equations(notation, None).unwrap());
    }
}

#[test]
fn a_rate_that_grows_with_the_scale_has_no_limit() {
    let model =
        model("param K = 9\nspace line(0..4)\nstates A\nscale K\nkernel W = disc(1)\nA -> 0 at W[A]\ninit A = K");
    assert!(model.equations(Notation::Text, None).unwrap_err().to_string().contains("grows with the scale K"));
}

/// Under a kernel with a sharp edge, the even stand gives way to clumps.
#[test]
fn a_uniform_state_and_the_wave_that_grows_on_it() {
    let model = model(
        "space line(0..40)\nstates A\nkernel D = gaussian(0.05)\nkernel W = disc(1)\n\
         A -> A + A via D at 1\nA -> 0 at 0.2 + W[A]\ninit A = 10",
    );
    let table = ecoc::Analysis::new(&model).equilibria().unwrap();
    let read = |name: &str| table.column(name).unwrap()[1];
    let count = read("A");
    let wave = read("wavenumber");
    let growth = read("growth_rate");
    let exact = (-0.5 * (0.05 * wave).powi(2)).exp() - 1.0 - 0.8 * wave.sin() / wave;
    assert!((count - 32.0).abs() < 1e-9 && growth > 0.1 && (growth - exact).abs() < 1e-9);
}
