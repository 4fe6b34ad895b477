//! Statements: each is parsed by the rule that its first word calls for.

use super::expression::Built;
use super::*;
use crate::diagnostic::{Code, MOST_SHOWN};
use pest::Parser;

/// The words that open a statement, each with its rule and an example.
pub(super) const OPENERS: [(&str, Rule, &str); 16] = [
    ("param", Rule::param, "param a = 1, b = 2"),
    ("let", Rule::param, "let season = 1 + sin(t)"),
    ("observe", Rule::param, "observe both = A + B"),
    ("map", Rule::param, "map rain = \"rain.asc\""),
    ("fn", Rule::function, "fn f(u) = u / (1 + u)"),
    ("states", Rule::names, "states A, B"),
    ("scale", Rule::names, "scale K"),
    ("space", Rule::space, "space line(0..1) periodic"),
    ("sites", Rule::sites, "sites 1000"),
    ("kernel", Rule::kernel, "kernel W = gaussian(0.1)"),
    ("trait", Rule::trait_line, "trait Tree.r in 0..1"),
    ("drift", Rule::motion, "drift Tree.r = 1 - r"),
    ("noise", Rule::motion, "noise Tree.r = 0.1"),
    ("init", Rule::init, "init A = 0.3, B = rest"),
    ("when", Rule::when, "when t >= 25: A = 100"),
    ("net", Rule::transition, "net A at 1 - A / K"),
];

/// The words that are names only between backticks, as in the grammar's `reserved`.
pub const RESERVED: [&str; 9] = ["at", "via", "all", "within", "where", "in", "and", "or", "not"];

/// Whether a word is a keyword in some position, and so cannot name a state.
pub fn is_keyword(word: &str) -> bool {
    OPENERS.iter().any(|opener| opener.0 == word) || ["total", "rest", "exactly", "density"].contains(&word)
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character: char| !(character.is_alphanumeric() || character == '_'))
}

/// Reads every statement that can be read, and reports the others.
pub fn parse(text: &str) -> Parsed {
    let mut parsed = Parsed::default();
    for line in lines::split(text) {
        let own = &text[line.span.start..line.span.end];
        match line.fault.map_or_else(|| statement(own, line.span.start), Err) {
            Ok(kind) => parsed.statements.push(Statement { kind, span: line.span, line: line.number }),
            Err(error) => {
                parsed.errors.push(error);
                parsed.unread.push(words(own).map(str::to_owned).collect());
            }
        }
        if parsed.errors.len() > MOST_SHOWN {
            break;
        }
    }
    parsed
}

/// Reads one expression that stands alone.
pub fn parse_formula(text: &str) -> Built<Node> {
    if let Some(fault) = lines::split(text).into_iter().find_map(|line| line.fault) {
        return Err(fault);
    }
    parts(Rule::formula, text, 0, "U * V / (1 + U)")?.expression()
}

fn parts<'t>(rule: Rule, text: &'t str, offset: usize, example: &str) -> Built<Parts<'t>> {
    let mut pairs =
        Grammar::parse(rule, text).map_err(|error| mistakes::explain(&error, rule, text, offset, example))?;
    Ok(Parts::of(pairs.next().expect("a rule that matches gives a pair"), offset))
}

fn statement(text: &str, offset: usize) -> Built<StatementKind> {
    let first = words(text).next().unwrap_or("");
    let labelled = text[first.len()..].trim_start().starts_with(':');
    let opener = OPENERS.iter().find(|opener| opener.0 == first && !labelled);
    let (word, rule, example) = opener.copied().unwrap_or(("", Rule::transition, "A -> B at rate"));
    let mut parts = parts(rule, text, offset, example)?;
    Ok(match word {
        "param" => StatementKind::Param(parts.bindings()?),
        "let" => StatementKind::Let(parts.bindings()?),
        "observe" => StatementKind::Observe(parts.bindings()?),
        "map" => StatementKind::Map(parts.bindings()?),
        "states" => StatementKind::States(parts.names()),
        "scale" => StatementKind::Scale(parts.names()),
        "fn" => {
            let name = parts.name();
            parts.has(Rule::open);
            StatementKind::Function { name, arguments: parts.names(), body: parts.expression()? }
        }
        "space" => StatementKind::Space(SpaceLine {
            shape: parts.name(),
            arguments: parts.arguments(0)?.unwrap_or_default(),
            boundary: parts.optional_name(),
        }),
        "sites" => StatementKind::Sites(SitesLine {
            count: parts.optional_expression()?,
            density: parts.after(Rule::density)?,
        }),
        "kernel" => StatementKind::Kernel { binding: parts.bindings()?.remove(0), within: parts.after(Rule::within)? },
        "trait" => StatementKind::Trait { state: parts.name(), name: parts.name(), range: parts.expression()? },
        "drift" | "noise" => StatementKind::Motion {
            noise: word == "noise",
            state: parts.name(),
            name: parts.name(),
            value: parts.expression()?,
        },
        "init" => StatementKind::Init { exactly: parts.has(Rule::exactly), starts: parts.starts()? },
        "when" => StatementKind::When { condition: parts.expression()?, assignments: parts.bindings()? },
        _ => StatementKind::Transition(parts.transition()?),
    })
}

impl Parts<'_> {
    /// The expression after a keyword, if the keyword is there.
    fn after(&mut self, marker: Rule) -> Built<Option<Node>> {
        if self.has(marker) { self.optional_expression() } else { Ok(None) }
    }

    fn bindings(&mut self) -> Built<Vec<Binding>> {
        std::iter::from_fn(|| self.enter(Rule::binding))
            .map(|mut binding| Ok(Binding { name: binding.name(), value: binding.expression()? }))
            .collect()
    }

    fn traits(&mut self) -> Built<Vec<Binding>> {
        let Some(mut traits) = self.enter(Rule::traits) else { return Ok(Vec::new()) };
        traits.has(Rule::open);
        traits.bindings()
    }

    fn starts(&mut self) -> Built<Vec<StartItem>> {
        std::iter::from_fn(|| self.enter(Rule::start))
            .map(|mut item| {
                Ok(StartItem { state: item.name(), traits: item.traits()?, value: item.optional_expression()? })
            })
            .collect()
    }

    fn transition(&mut self) -> Built<TransitionLine> {
        let label = self
            .take(Rule::label)
            .map(|label| label.as_str().trim_end_matches(':').trim_end().trim_matches('`').to_owned());
        let scheme = if self.has(Rule::net) {
            Scheme::Net(self.names())
        } else {
            let reactants = self.sides()?;
            self.has(Rule::arrow);
            Scheme::Arrow { reactants, products: self.sides()?.remove(0) }
        };
        self.has(Rule::at);
        let total = self.take(Rule::total).map(|pair| self.span(&pair));
        Ok(TransitionLine { label, scheme, total, rate: self.expression()? })
    }

    fn sides(&mut self) -> Built<Vec<Vec<Term>>> {
        std::iter::from_fn(|| self.enter(Rule::side))
            .map(|mut side| std::iter::from_fn(|| side.term().transpose()).collect())
            .collect()
    }

    fn term(&mut self) -> Built<Option<Term>> {
        let Some(pair) = self.take(Rule::term) else { return Ok(None) };
        let span = self.span(&pair);
        let mut parts = Parts::of(pair, self.offset);
        let count = parts.take(Rule::coefficient).map_or(Some(1), |digits| digits.as_str().parse().ok());
        let count = count
            .filter(|count| (1..=1_000_000).contains(count))
            .ok_or_else(|| Code::BadValue.at(span, "a coefficient lies between 1 and 1000000"))?;
        let (state, traits) = (parts.name(), parts.traits()?);
        let via = if parts.has(Rule::via) { parts.optional_name() } else { None };
        Ok(Some(Term { count, state, traits, via, span }))
    }
}
