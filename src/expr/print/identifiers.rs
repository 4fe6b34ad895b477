//! Names for generated code that are legal, distinct and as close as can be to the model's own.

use super::dialect::Dialect;
use super::names;
use std::collections::HashSet;

// The names that each language, or the code written for it, has a use for.
const PYTHON: &str = "False None True and as assert async await break class continue def del elif else except finally \
    for from global if import in is lambda nonlocal not or pass raise return try while with yield Any Callable np special \
    float int len list max min print range str sum tuple zip enumerate map repr ratio weighted kummer disc_overlap";
const R: &str = "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_ \
    NA_character_ NA_complex_ pi exp log log10 sqrt abs min max floor ceiling sin cos tan tanh acos atan2 erf ifelse sign \
    sum list seq rep ratio weighted kummer disc_overlap dpois pchisq approxfun return";
const XPP: &str = "t pi sin cos tan atan atan2 sinh cosh tanh exp delay ln log log10 if then else asin acos heav sign \
    mod flr ceil ran abs del_shft max min normal besselj bessely besseli erf erfc hom_bcs shift ishift not sum of int \
    sqrt lgamma poisson set start end mouse_x mouse_y mouse_vx mouse_vy ratio weighted modulo kite sector overlap chance kummer \
    arg1 arg2 arg3 arg4 arg5 arg6 arg7 arg8 arg9 done par init aux global table number";
/// XPPAUT cuts names short beyond this.
const XPP_LETTERS: usize = 9;

/// The names that have been given out for one program.
#[derive(Clone, Debug)]
pub struct Identifiers {
    dialect: Dialect,
    taken: HashSet<String>,
}

impl Identifiers {
    /// Keeps clear of the language's keywords, of the functions that expressions call, and of `reserved`.
    pub fn new(dialect: Dialect, reserved: &[&str]) -> Self {
        let keywords = match dialect {
            Dialect::Eco => "t at via all within where in and or not",
            Dialect::Python => PYTHON,
            Dialect::R => R,
            Dialect::Xpp => XPP,
        };
        let mut identifiers = Self { dialect, taken: HashSet::new() };
        identifiers.taken =
            keywords.split(' ').chain(reserved.iter().copied()).map(|word| identifiers.key(word)).collect();
        identifiers
    }

    /// What tells a name from others. XPPAUT ignores case.
    fn key(&self, name: &str) -> String {
        if self.dialect == Dialect::Xpp { name.to_ascii_lowercase() } else { name.into() }
    }

    /// An ASCII name that has not been given out before.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let stem = in_ascii(wanted);
        let longest = if self.dialect == Dialect::Xpp { XPP_LETTERS } else { usize::MAX };
        for attempt in 0_usize.. {
            let suffix = match attempt {
                0 => String::new(),
                1 => "_".into(),
                _ => format!("_{attempt}"),
            };
            let kept = stem.len().min(longest - suffix.len());
            let name = format!("{}{suffix}", &stem[..kept]);
            if self.taken.insert(self.key(&name)) {
                return name;
            }
        }
        stem
    }
}

/// A name in ASCII letters, digits and underscores, which starts with a letter.
fn in_ascii(name: &str) -> String {
    let mut ascii = String::new();
    for character in name.chars() {
        match names::spelled(character) {
            Some(greek) => ascii += greek,
            None if character.is_ascii_alphanumeric() => ascii.push(character),
            None if character.is_alphabetic() => ascii += &format!("u{:x}", u32::from(character)),
            None => ascii.push('_'),
        }
    }
    if !ascii.starts_with(|c: char| c.is_ascii_alphabetic()) {
        ascii.insert(0, 'v');
    }
    ascii
}
