//! A formula as it is laid out on the page, before a style is chosen for it.

/// How mathematics is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Unicode, on one line.
    Text,
    /// For `amsmath` and `amssymb`; pdfLaTeX can set it.
    Latex,
    /// MathML Core, which browsers set without scripts.
    MathMl,
}

/// A kind of brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fence {
    Round,
    Square,
    Bars,
    Floor,
    Ceiling,
}

impl Fence {
    /// The opening and the closing one.
    pub(super) fn characters(self) -> (char, char) {
        match self {
            Self::Round => ('(', ')'),
            Self::Square => ('[', ']'),
            Self::Bars => ('|', '|'),
            Self::Floor => ('⌊', '⌋'),
            Self::Ceiling => ('⌈', '⌉'),
        }
    }
}

/// A formula. Brackets that precedence calls for are added when it is set.
#[derive(Clone, Debug, PartialEq)]
pub enum Math {
    Number(f64),
    /// A model's name. `beta` is set as β, and `r_min` and `k1` with subscripts.
    Name(String),
    /// An upright word, set letter for letter: `exp`, the `d` of a derivative, or a name that must not be restyled.
    Word(String),
    /// A mathematical character, such as `∂`, `∞` or `𝔼`. [`latex`](super::latex) lists those that LaTeX can set.
    Symbol(char),
    /// Side by side with no space, as in `dx`.
    Row(Vec<Math>),
    /// Separated by commas.
    List(Vec<Math>),
    /// Separated by semicolons.
    Semicolons(Vec<Math>),
    /// Each term with whether it is subtracted.
    Sum(Vec<(bool, Math)>),
    Product(Vec<Math>),
    Fraction {
        numerator: Box<Math>,
        denominator: Box<Math>,
    },
    Subscript {
        base: Box<Math>,
        below: Box<Math>,
    },
    Power {
        base: Box<Math>,
        exponent: Box<Math>,
    },
    /// A square root.
    Root(Box<Math>),
    Fenced(Fence, Box<Math>),
    /// Two sides of a sign such as `=`, `≤`, `∈` or `∧`.
    Relation {
        sign: char,
        left: Box<Math>,
        right: Box<Math>,
    },
    /// `∑` or `∫`, with the range that is written below it, which may be [empty](Math::EMPTY).
    Big {
        sign: char,
        range: Box<Math>,
        body: Box<Math>,
    },
}

impl Math {
    pub const EMPTY: Self = Self::Row(Vec::new());

    pub fn name(name: impl Into<String>) -> Self {
        Self::Name(name.into())
    }

    pub fn word(word: impl Into<String>) -> Self {
        Self::Word(word.into())
    }

    /// With a subscript, after any that it has already.
    pub fn sub(self, below: Self) -> Self {
        match self {
            Self::Subscript { base, below: first } => {
                Self::Subscript { base, below: Box::new(Self::List(vec![*first, below])) }
            }
            base => Self::Subscript { base: Box::new(base), below: Box::new(below) },
        }
    }

    pub fn pow(self, exponent: Self) -> Self {
        Self::Power { base: Box::new(self), exponent: Box::new(exponent) }
    }

    pub fn over(self, denominator: Self) -> Self {
        Self::Fraction { numerator: Box::new(self), denominator: Box::new(denominator) }
    }

    pub fn primed(self) -> Self {
        Self::Row(vec![self, Self::Symbol('′')])
    }

    pub fn fenced(self, fence: Fence) -> Self {
        Self::Fenced(fence, Box::new(self))
    }

    /// This function at some arguments; with none, just itself.
    pub fn of(self, arguments: Vec<Self>) -> Self {
        if arguments.is_empty() { self } else { Self::Row(vec![self, Self::List(arguments).fenced(Fence::Round)]) }
    }

    pub fn related(self, sign: char, right: Self) -> Self {
        Self::Relation { sign, left: Box::new(self), right: Box::new(right) }
    }

    pub fn equals(self, right: Self) -> Self {
        self.related('=', right)
    }

    /// A sum (`∑`) or integral (`∫`) over a range that is written below the sign.
    pub fn big(sign: char, range: Self, body: Self) -> Self {
        Self::Big { sign, range: Box::new(range), body: Box::new(body) }
    }

    /// A sum in which every term is added.
    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::Sum(terms.into_iter().map(|term| (false, term)).collect())
    }

    pub fn minus(self, subtracted: Self) -> Self {
        Self::Sum(vec![(false, self), (true, subtracted)])
    }

    /// A product, with products among the factors merged into it.
    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let mut merged = Vec::new();
        for factor in factors {
            match factor {
                Self::Product(inner) => merged.extend(inner),
                Self::Number(1.0) => {}
                other => merged.push(other),
            }
        }
        if merged.len() > 1 { Self::Product(merged) } else { merged.pop().unwrap_or(Self::Number(1.0)) }
    }
}
