//! Small models, made at random, on which the two methods have to agree.

use super::{METHODS, means, model, simulator};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Stream;

fn pick(rng: &mut Stream, choices: &[&'static str]) -> &'static str {
    choices.choose(rng).unwrap()
}

fn random_model(rng: &mut Stream) -> String {
    let shape = pick(rng, &["line(0..1)", "line(-2..8)", "plane(0..1, 0..1.5)", "plane(0..4, 1..5)"]);
    let mut text = format!("space {shape} {}\nstates A, B\n", pick(rng, &["periodic", "reflecting", "open"]));
    text += "trait A.z in 0..1\ntrait B.z in 0..2\n";
    text += pick(rng, &["", "", "drift A.z = 1 - z\n", "noise A.z = 0.5\n", "drift B.z = exp(-W[A])\n"]);
    let plain = ["gaussian(0.2)", "exponential(0.1)", "disc(0.7)", "(1 + dx) * (1 - dist) within 1"];
    let more = ["(1 + z') / (1 + z) within 0.4", "(z' > z) * exp(-dist) within 0.8", "(1 + sin(x')) / 2 within 0.5"];
    for name in ["W", "V", "D"] {
        let choices = if rng.random_bool(0.6) { &plain[..] } else { &more[..] };
        text += &format!("kernel {name} = {}\n", pick(rng, choices));
    }
    text += "kernel S = 0.3 - dist within 0.5\n";
    let deaths = ["0.1 * W[A]", "0.2 + 0.1 * V[all A + B]", "0.01 * W[B]^2", "z * V[B] / 5", "t * W[A] / (1 + A)"];
    let bounded = ["1", "z", "1 / (1 + W[B])", "max(0, 1 - 0.2 * V[A])", "1 + tanh(S[A + B])", "1 + cos(5 * t + x)"];
    for scheme in ["A -> 0", "B -> 0", "A -> B"] {
        text += &format!("{scheme} at {}\n", pick(rng, &deaths));
    }
    let schemes = ["A -> A + A via D", "B -> B via D", "B -> B + A(z = normal(z, 0.2)) via D", "B -> A", "A -> 2 B"];
    for _ in 0..3 {
        text += &format!("{} at 0.5 * ({})\n", pick(rng, &schemes), pick(rng, &bounded));
    }
    text += pick(rng, &["", "0 -> B(z = 1) at 0.3\n", "net A at 0.5 - 0.1 * W[B]\n"]);
    text + "init A(z = uniform(0, 1)) = 12, B(z = uniform(0, 2)) = 6\nobserve both = A * B"
}

#[test]
fn the_methods_agree_on_random_models() {
    let mut rng = Stream::seed_from_u64(5);
    let mut scores = Vec::new();
    for round in 0..30 {
        let text = random_model(&mut rng);
        let model = model(&text);
        let [auto, direct] = METHODS.map(|method| {
            let seed = 2 * round + method as u64;
            means(simulator(&model, 1.0).method(method).seed(seed).dt(0.1), 250)
        });
        for (auto, direct) in auto.iter().zip(direct) {
            let score = (auto.value - direct.value) / auto.error.hypot(direct.error).max(1e-12);
            assert!(score.abs() < 4.2, "{auto:?} against {direct:?} for\n{text}");
            scores.push(score * score);
        }
    }
    let mean_square = scores.iter().sum::<f64>() / scores.len() as f64;
    assert!(mean_square < 1.7, "the scores have a mean square of {mean_square}");
}
