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
    let letter = if letter == 'µ' { 'μ' } else { letter };
    GREEK.iter().find(|&&(_, greek)| greek == letter).map(|&(name, _)| name)
}

/// The Greek letter that a word names, or else the word itself.
fn lettered(word: &str) -> String {
    match GREEK.iter().find(|&&(name, _)| name == word) {
        Some(&(_, letter)) => letter.into(),
        None => word.into(),
    }
}

/// The stem of a name and its subscript: what follows one letter and an underscore, or one letter's digits.
pub fn split(name: &str) -> (String, Option<String>) {
    let before_digits = name.trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let (stem, below) = name.split_once('_').unwrap_or(name.split_at(before_digits));
    let stem = lettered(stem);
    if stem.chars().count() == 1 && !below.is_empty() { (stem, Some(lettered(below))) } else { (lettered(name), None) }
}
