//! Each limit is refused with the size that was asked for, and what is just below it works.

use super::{error_of, first_row};
use ecoc::{Model, Simulator, Times};

fn rate(text: &str) -> String {
    format!("states A\nA -> 0 at {text}\ninit A = 1")
}

#[test]
fn deep_expressions() {
    let nested = |depth: usize| rate(&format!("{}A{}", "abs(".repeat(depth), ")".repeat(depth)));
    assert_eq!(first_row(&Model::parse(&nested(100)).unwrap()), [1.0]);
    assert!(error_of(&nested(100_000)).contains("more than 100 deep"));
    for piece in ["-", "A^", "A/", "not "] {
        assert!(error_of(&rate(&format!("{}A", piece.repeat(50_000)))).contains("[E014]"), "{piece}");
        assert_eq!(first_row(&Model::parse(&rate(&format!("{}A", piece.repeat(145)))).unwrap()), [1.0]);
    }
    for piece in ["A + ", "A and ", "A < "] {
        assert_eq!(first_row(&Model::parse(&rate(&format!("{}A", piece.repeat(20_000)))).unwrap()), [1.0]);
    }
}

#[test]
fn functions_that_expand_without_end() {
    let chain = |body: &dyn Fn(usize) -> String, length: usize| {
        let functions: String = (1..=length).map(|level| format!("fn f{level}(u) = {}\n", body(level - 1))).collect();
        format!("fn f0(u) = u * u\n{functions}{}", rate(&format!("f{length}(A)")))
    };
    assert!(error_of(&chain(&|below| format!("f{below}(u) + f{below}(u + 1)"), 60)).contains("operations long"));
    assert!(error_of(&chain(&|below| format!("f{below}(f{below}(u))"), 60)).contains("[E014]"));
    assert!(error_of(&chain(&|below| format!("f{below}(u)"), 5000)).contains("operations deep"));
}

#[test]
fn long_models_load() {
    let parameters: String = (0..10_000).map(|index| format!("param p{index} = p{} + 1\n", index + 1)).collect();
    let states: String = (0..=10_000).map(|index| format!("states S{index}\n")).collect();
    let transitions: String = (0..10_000).map(|index| format!("S{index} -> S{} at p{index}\n", index + 1)).collect();
    let model = Model::parse(&format!("{parameters}{states}{transitions}param p10000 = 0\ninit S0 = 3")).unwrap();
    let table = Simulator::new(&model, Times::new(100.0, Some(100.0)).unwrap()).table(1..=1).unwrap();
    assert_eq!(table.column("S10000").unwrap()[1], 3.0);
}

#[test]
fn sizes_are_refused_before_anything_is_allocated() {
    let cases = [
        ("space lattice(1e5, 1e5)", "1e10 nodes"),
        ("space patches(1e9)", "1e9 patches"),
        ("space line(0..1)\nsites 1e12", "1e12 sites"),
        ("sites 1e300", "1e300 sites"),
        ("init A = 1e18", "starts at 1e18"),
        ("space lattice(9, 9)\nkernel K = gaussian(1e4)", "nodes, and the limit"),
        ("space plane(0..1, 0..1)\nkernel K = gaussian(1e4)", "images of the space"),
    ];
    for (lines, said) in cases {
        let error = error_of(&format!("states A\n{lines}"));
        assert!(error.contains(said), "{error}");
    }
    assert!(error_of(&"#".repeat(17 << 20)).contains("17825792 bytes"));
    let model = Model::parse("states A, B\nspace plane(0..1, 0..1)\nsites 2e8\ninit A = 1").unwrap();
    let error = Simulator::new(&model, Times::new(1.0, None).unwrap()).table(1..=1).unwrap_err();
    assert!(error.to_string().contains("GB of memory"));
}
