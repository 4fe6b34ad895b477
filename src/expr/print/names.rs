//! How a model's names are set: Greek letters and subscripts.

#[rustfmt::skip]
const GREEK: [(&str, char); 34] = [
    ("alpha", 'α'), ("beta", 'β'), ("gamma", 'γ'), ("delta", 'δ'), ("epsilon", 'ε'), ("zeta", 'ζ'), ("eta", 'η'),
    ("theta", 'θ'), ("iota", 'ι'), ("kappa", 'κ'), ("lambda", 'λ'), ("mu", 'μ'), ("nu", 'ν'), ("xi", 'ξ'), ("pi", 'π'),
    ("rho", 'ρ'), ("sigma", 'σ'), ("tau", 'τ'), ("upsilon", 'υ'), ("phi", 'φ'), ("chi", 'χ'), ("psi", 'ψ'),
    ("omega", 'ω'), ("Gamma", 'Γ'), ("Delta", 'Δ'), ("Theta", 'Θ'), ("Lambda", 'Λ'), ("Xi", 'Ξ'), ("Pi", 'Π'),
    ("Sigma", 'Σ'), ("Upsilon", 'Υ'), ("Phi", 'Φ'), ("Psi", 'Ψ'), ("Omega", 'Ω'),
];

/// The English name of a Greek letter.
pub fn spelled(letter: char) -> Option<&'static str> {
    // The micro sign is what most keyboards give for mu.
    GREEK.iter().find(|greek| greek.1 == if letter == 'µ' { 'μ' } else { letter }).map(|greek| greek.0)
}

fn lettered(word: &str) -> String {
    GREEK.iter().find(|greek| greek.0 == word).map_or_else(|| word.into(), |greek| greek.1.into())
}

/// The stem of a name and its subscript: what follows one letter and an underscore, or one letter's digits.
pub fn split(name: &str) -> (String, Option<String>) {
    let digits = name.trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let (stem, below) = name.split_once('_').unwrap_or(name.split_at(digits));
    let stem = lettered(stem);
    if stem.chars().count() == 1 && !below.is_empty() { (stem, Some(lettered(below))) } else { (lettered(name), None) }
}
