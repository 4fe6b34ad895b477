//! Text that could be read in more than one way is refused.

use super::error_of;

#[track_caller]
fn assert_refused(cases: &[(&str, &str)]) {
    for (lines, said) in cases {
        let error = error_of(&format!("states A, B\n{lines}"));
        assert!(error.contains(said), "{lines}: {error}");
    }
}

#[test]
fn an_argument_is_never_taken_for_a_name_of_the_model() {
    assert_refused(&[
        ("fn f(h) = h(2)\nfn h(u) = u\nA -> 0 at f(1)", "`h` is an argument here, so it cannot be called"),
        ("space patches(2)\nfn f(u) = [u, 2]\nparam u = 5\nA -> 0 at f(1)", "cannot stand in a list"),
        ("space patches(2)\nparam u = 5\nfn f(u) = [u, 2]\nA -> 0 at f(1)", "cannot stand in a list"),
        ("space patches(2)\nkernel W = 1\nfn crowd(A) = W[A]\nA -> 0 at crowd(B)", "cannot name a kernel or a state"),
    ]);
}

#[test]
fn only_a_table_has_named_arguments() {
    assert_refused(&[
        ("space plane(y = 0..1, x = 0..5)", "only `table` takes named arguments"),
        ("space line(0..9)\nkernel K = exponential(rate = 2)", "its width, with no name"),
        ("space line(0..9)\ninit A = poisson(mean = 2)", "only `table` takes named arguments"),
        ("space patches(table(x = \"p.csv\"))", "this is not a table"),
    ]);
}

#[test]
fn doubtful_expressions() {
    assert_refused(&[
        ("space line(0...5)", "a range has two dots"),
        ("observe y = 2 * not A + 1", "`not` binds more loosely"),
        ("observe y = 1e999", "too large"),
        ("space patches(2)\nkernel J = patch'\nkernel K = J'", "[E006]"),
    ]);
}

#[test]
fn doubtful_statements() {
    assert_refused(&[
        ("A, A -> 0 at 1", "gives `A -> 0` twice"),
        ("A + B, B + A -> 0 at 1", "gives `B + A -> 0` twice"),
        ("net A, B, A at 1", "gives `net A` twice"),
        ("sites 10\ninit exactly A = 0.3\ninit B = rest", "says `exactly`, and this one does not"),
    ]);
}
