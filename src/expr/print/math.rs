//! A formula as it is laid out on the page.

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fence {
    Round,
    Square,
    Bars,
    Floor,
    Ceiling,
}

/// Brackets that precedence calls for are added when it is set.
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
    Semicolons(Vec<Math>),
    /// Each term with whether it is subtracted.
    Sum(Vec<(bool, Math)>),
    Product(Vec<Math>),
    Fraction(Box<[Math; 2]>),
    /// A base, and what stands below it.
    Subscript(Box<[Math; 2]>),
    Power(Box<[Math; 2]>),
    Root(Box<Math>),
    Fenced(Fence, Box<Math>),
    /// Two sides of a sign such as `=`, `≤`, `∈` or `∧`.
    Relation(char, Box<[Math; 2]>),
    /// `∑` or `∫`, with its lower limit, its upper limit and what it applies to. An empty row is no limit.
    Big(char, Box<[Math; 3]>),
}

/// From the loosest to the tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Binding {
    Logic,
    Relation,
    Sum,
    /// It reaches to the end of its term: a big operator, or a fraction on one line.
    Open,
    Product,
    Power,
    Atom,
}

impl Math {
    pub const EMPTY: Self = Self::Row(Vec::new());

    pub fn name(name: impl Into<String>) -> Self {
        Self::Name(name.into())
    }

    pub fn word(word: impl Into<String>) -> Self {
        Self::Word(word.into())
    }

    pub fn sub(self, below: Self) -> Self {
        match self {
            Self::Subscript(parts) => {
                let [base, first] = *parts;
                Self::Subscript(Box::new([base, Self::List(vec![first, below])]))
            }
            base => Self::Subscript(Box::new([base, below])),
        }
    }

    pub fn pow(self, exponent: Self) -> Self {
        Self::Power(Box::new([self, exponent]))
    }

    pub fn over(self, denominator: Self) -> Self {
        Self::Fraction(Box::new([self, denominator]))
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
        Self::Relation(sign, Box::new([self, right]))
    }

    pub fn equals(self, right: Self) -> Self {
        self.related('=', right)
    }

    /// A sum (`∑`) or integral (`∫`) over a range that is written below the sign.
    pub fn big(sign: char, range: Self, body: Self) -> Self {
        Self::Big(sign, Box::new([range, Self::EMPTY, body]))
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

    /// The formula in a style, without any delimiters around it.
    pub fn set(&self, style: Style) -> String {
        match style {
            Style::Text => super::text::set(self),
            Style::Latex => super::latex::set(self),
            Style::MathMl => super::mathml::set(self),
        }
    }

    pub(super) fn binding(&self, style: Style) -> Binding {
        match self {
            Self::Relation('∧' | '∨', _) | Self::List(_) => Binding::Logic,
            Self::Relation(..) => Binding::Relation,
            Self::Sum(_) => Binding::Sum,
            Self::Number(value) if *value < 0.0 => Binding::Sum,
            Self::Number(value) if digits(*value).1.is_some() => Binding::Product,
            Self::Big(..) => Binding::Open,
            Self::Fraction(_) if style == Style::Text => Binding::Open,
            Self::Product(factors) if matches!(factors.last(), Some(Self::Big(..))) => Binding::Open,
            Self::Product(_) | Self::Fraction(_) => Binding::Product,
            Self::Power(_) | Self::Root(_) => Binding::Power,
            _ => Binding::Atom,
        }
    }

    /// Set in a style, in brackets unless it binds at least so tightly.
    pub(super) fn set_within(&self, style: Style, least: Binding) -> String {
        if self.binding(style) < least { self.clone().fenced(Fence::Round).set(style) } else { self.set(style) }
    }

    /// The factors of a product, each with whether it needs a dot before it so as not to run into a number.
    pub(super) fn set_factors(factors: &[Self], style: Style) -> impl Iterator<Item = (bool, String)> {
        factors.iter().enumerate().map(move |(index, factor)| {
            let last = index + 1 == factors.len() && matches!(factor, Self::Big(..));
            let set = factor.set_within(style, if last { Binding::Open } else { Binding::Product });
            (index > 0 && factor.starts_with_number(), set)
        })
    }

    fn starts_with_number(&self) -> bool {
        match self {
            Self::Number(value) => *value >= 0.0,
            Self::Power(parts) | Self::Fraction(parts) => parts[0].starts_with_number(),
            _ => false,
        }
    }

    /// The least binding of a side of a relation.
    pub(super) fn beside(sign: char) -> Binding {
        if matches!(sign, '∧' | '∨') { Binding::Relation } else { Binding::Sum }
    }

    /// Roughly how many characters wide it is.
    pub(super) fn width(&self, style: Style) -> usize {
        let all = |parts: &[Self], gap: usize| parts.iter().map(|part| part.width(style) + gap).sum::<usize>();
        match self {
            _ if style == Style::Text => self.set(style).chars().count(),
            Self::Row(parts) | Self::Product(parts) => all(parts, 0) + parts.len() / 3,
            Self::List(parts) | Self::Semicolons(parts) => all(parts, 1).saturating_sub(1),
            Self::Sum(terms) => terms.iter().map(|term| term.1.width(style) + 2).sum(),
            Self::Fraction(parts) => parts[0].width(style).max(parts[1].width(style)) + 1,
            Self::Subscript(parts) | Self::Power(parts) => parts[0].width(style) + parts[1].width(style) * 3 / 4 + 1,
            Self::Root(inner) | Self::Fenced(_, inner) => inner.width(style) + 2,
            Self::Relation(_, parts) => all(&parts[..], 1),
            Self::Big(_, parts) => parts[2].width(style) + 4,
            _ => self.set(Style::Text).chars().count(),
        }
    }

    /// Whether it stands higher than a line, so that brackets around it have to grow.
    pub(super) fn is_tall(&self) -> bool {
        match self {
            Self::Fraction(_) | Self::Big(..) => true,
            Self::Row(parts) | Self::List(parts) | Self::Semicolons(parts) | Self::Product(parts) => {
                parts.iter().any(Self::is_tall)
            }
            Self::Sum(terms) => terms.iter().any(|term| term.1.is_tall()),
            Self::Subscript(parts) | Self::Power(parts) => parts[0].is_tall(),
            Self::Relation(_, parts) => parts.iter().any(Self::is_tall),
            Self::Root(inner) | Self::Fenced(_, inner) => inner.is_tall(),
            _ => false,
        }
    }
}

/// The digits of a number's size, to twelve figures, with its power of ten if it is very large or small.
pub(super) fn digits(value: f64) -> (String, Option<i32>) {
    let size: f64 = format!("{:.11e}", value.abs()).parse().unwrap_or(f64::NAN);
    let scientific = format!("{size:e}");
    match scientific.split_once('e') {
        Some((front, power)) if size != 0.0 && size < 1e-4 || (size >= 1e5 && front.len() < 4) || size >= 1e12 => {
            (front.into(), power.parse().ok())
        }
        None if size.is_infinite() => ("∞".into(), None),
        _ => (size.to_string(), None),
    }
}
