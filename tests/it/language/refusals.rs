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
