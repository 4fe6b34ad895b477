//! Every engine of this family against master equations.

use super::direct::CountDirect;
use super::leap::Leaper;
use super::methods::{CountMethods, Stepping};
use super::model::CountModel;
use super::state::CountState;
use super::walkers::Walkers;
use crate::Model;
use crate::expr::arbitrary::seeded;
use crate::simulate::engine::{Method, Stream};
use crate::simulate::selection::EngineVerdict;
use crate::simulate::single_sums::SingleSums;
use crate::simulate::testing::{ExactLaw, models, options, prepare, run_to};
use rand::SeedableRng;

fn methods_for(prepared: &SingleSums, until: f64) -> CountMethods<'_> {
    CountMethods::new(CountModel::new(&prepared.graph, options(Method::Auto, until)).unwrap())
}

/// Holds each engine that suits the model, alone, to its law.
fn check_steppings(text: &str, until: f64, replicates: usize) {
    let law = ExactLaw::at(&Model::parse(text).unwrap().graph, until);
    let prepared = prepare(text);
    let mut rng = Stream::seed_from_u64(1);
    let mut methods = methods_for(&prepared, until);
    methods.direct_suits_few = false;
    for stepping in methods.steppings.clone() {
        methods.steppings = vec![stepping, Stepping::Direct];
        let samples = (0..replicates).map(|_| run_to(&methods, until, &mut rng).fields());
        law.check(samples, &format!("{stepping:?} on\n{text}"));
    }
}

/// Leaps all the way, whether or not that pays, and gives the mean number of events in a block.
fn check_leaping(text: &str, until: f64, replicates: usize) -> f64 {
    let law = ExactLaw::at(&Model::parse(text).unwrap().graph, until);
    let prepared = prepare(text);
    let mut rng = Stream::seed_from_u64(2);
    let methods = methods_for(&prepared, until);
    let model = &methods.model;
    let mut leaper = Leaper::new(model, methods.reactions().unwrap());
    let mut events = 0;

    let mut sample = || {
        let mut population = CountState::start(model, &mut rng).unwrap();
        for time in [0.4 * until, until] {
            leaper.restart();
            while population.time < time {
                if leaper.run(&mut population, time, 1 << 40, &mut rng).unwrap() == EngineVerdict::Switch {
                    let mut direct = CountDirect::new(model, &mut population).unwrap();
                    direct.run(&mut population, time, 1, &mut rng).unwrap();
                    leaper.restart();
                }
            }
        }
        events += population.events;
        model.fields(&population)
    };
    law.check((0..replicates).map(|_| sample()), &format!("leaping on\n{text}"));
    events as f64 / leaper.blocks as f64
}

#[test]
fn random_models_follow_their_master_equations() {
    let mut rng = seeded(11);
    for _ in 0..48 {
        let text = models::places(&mut rng);
        check_steppings(&text, 1.0, 1500);
        check_leaping(&text, 1.0, 300);
    }
}

#[test]
fn mass_action_has_ordered_pairs_and_needs_its_reactants() {
    let text =
        "states P, D, E\n 2 P -> D at 0.02\n D -> 2 P at total 0.3 * D\n D -> E at 0.1 + 0.05 * (D - 1) + 0.02 * P
                E + P -> D + P at 0.1\n init P = 20";
    assert!(methods_for(&prepare(text), 1.0).mass_action.is_some());
    check_steppings(text, 2.0, 20_000);
    check_steppings("states A, B\n A -> B at total 3\n B -> A at total 0.5 * A\n init A = 4", 2.0, 10_000);
}

#[test]
fn boxes_with_room_in_them_are_exact() {
    let fire = "states G, F\n fn phi(u) = 0.1 + 0.8 / (1 + exp(-(u - 0.4) / 0.05))\n F -> G at phi(G)\n";
    check_steppings(&format!("{fire} sites 200\n G -> F at 0.7 * F\n init exactly G = 0.3, F = rest"), 2.0, 4000);
    let patches =
        "space patches(2)\n sites 48\n kernel K = [[0.2, 1], [0.6, 0]]\n init exactly G = [0.25, 0.5], F = rest";
    check_steppings(&format!("{fire}{patches}\n G -> F at K[F] * global(F)"), 1.0, 4000);
    check_steppings("states A\n A -> 2 A at 3 * (1 - A / 100)\n A -> 0 at 0.1\n init A = 90", 1.0, 4000);
}

#[test]
fn a_resource_that_is_mostly_eaten_keeps_its_law() {
    let transitions = "0 -> R at 20 * (R < 3)\n C + R -> C at 5\n R -> 0 at 0.5";
    check_steppings(&format!("space lattice(2)\n states C, R\n init C = 1 + x\n {transitions}"), 4.0, 4000);
}

#[test]
fn large_blocks_are_exact() {
    let bistable = "states G, F\n sites 2000\n G -> F at 0.7 * F\n F -> G at 0.1 + 0.8 / (1 + exp(-(G - 0.4) / 0.05))
                    init exactly G = 0.35, F = rest";
    assert!(check_leaping(bistable, 1.0, 10_000) > 30.0);
    let seasonal =
        "states A, B\n A -> B at 1 + sin(6 * t)\n B -> A at if(t < 0.05, 0, A / 1500)\n init A = 1500, B = 1000";
    assert!(check_leaping(seasonal, 0.1, 10_000) > 5.0);
}

#[test]
fn a_rare_species_does_not_stop_leaping() {
    let switch = |size: f64| {
        let transitions = "Off -> On at 2\n On -> Off at 3 * A / N\n A -> B at 0.1 + On\n B -> A at 0.5";
        format!("param N = {size}\n states Off, On, A, B\n {transitions}\n init Off = 1, A = N, B = N")
    };
    assert!(check_leaping(&switch(1200.0), 0.7, 10_000) > 5.0);

    let prepared = prepare(&switch(1e8));
    let mut rng = Stream::seed_from_u64(1);
    let methods = methods_for(&prepared, 3.0);
    let mut leaper = Leaper::new(&methods.model, methods.reactions().unwrap());
    let mut population = CountState::start(&methods.model, &mut rng).unwrap();
    leaper.restart();
    while population.time < 3.0 {
        assert_eq!(leaper.run(&mut population, 3.0, 1 << 40, &mut rng).unwrap(), EngineVerdict::Keep);
    }
    assert!(population.events / leaper.blocks > 3000);
}

/// The length of the walkers' lists after so many events, or when the engine gives up.
fn listed(transitions: &str, events: u64) -> usize {
    let prepared = prepare(&format!("space lattice(10, 10)\n states A, B\n init A = 1\n {transitions}"));
    let mut rng = Stream::seed_from_u64(1);
    let model = CountModel::new(&prepared.graph, options(Method::Auto, 1e9)).unwrap();
    let mut population = CountState::start(&model, &mut rng).unwrap();
    let mut walkers = Walkers::new(&model, &population);
    walkers.run(&mut population, 1e9, events, &mut rng).unwrap();
    walkers.entries()
}

#[test]
fn the_lists_of_walkers_stay_short() {
    assert!(listed("0 -> B at 1\n A + B -> A at 1", 100_000) < 5000);
    assert!(listed("A -> A + 10000 B at 1", 100) < 20_000);
}
