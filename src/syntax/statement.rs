//! Statements: each is parsed by the rule that its first word calls for.
//!
//! The functions here take the parts of a rule in the order in which `grammar/eco.pest` has them.

use super::error::{Built, LARGEST_COEFFICIENT, SyntaxError};
use super::keywords::{Opener, form_of, words};
use super::parts::{Grammar, Rule, RuleParts};
use super::tree::{
    ArrowTerm, Binding, FunctionLine, InitLine, KernelLine, MotionLine, MotionTerm, Node, Parsed, Scheme, SitesLine,
    SpaceLine, StartItem, Statement, StatementKind, TraitLine, TransitionLine, WhenLine,
};
use super::{lines, mistakes};
use crate::diagnostic::{Diagnostic, MOST_SHOWN};
use pest::Parser;

/// Reads every statement that can be read, and reports the others.
pub fn parse(text: &str) -> Parsed {
    let mut parsed = Parsed::default();
    for line in lines::split(text) {
        let written = line.span.text_in(text);
        let read = match line.fault {
            Some(fault) => Err(fault),
            None => statement(written, line.span.start),
        };
        match read {
            Ok(kind) => parsed.statements.push(Statement { kind, span: line.span, line: line.number }),
            Err(error) => {
                parsed.errors.push(error.into());
                parsed.unread.push(words(written).map(str::to_owned).collect());
            }
        }
        if parsed.errors.len() > MOST_SHOWN {
            break;
        }
    }
    parsed
}

/// Reads one expression that stands alone.
pub fn parse_formula(text: &str) -> Result<Node, Diagnostic> {
    if let Some(fault) = lines::split(text).into_iter().find_map(|line| line.fault) {
        return Err(fault.into());
    }
    let mut parts = match_rule(Rule::formula, text, 0, "U * V / (1 + U)")?;
    Ok(parts.expression()?)
}

/// `text` starts at `offset` in the model. `example` is shown if it does not match.
fn match_rule<'t>(rule: Rule, text: &'t str, offset: usize, example: &'static str) -> Built<RuleParts<'t>> {
    match Grammar::parse(rule, text) {
        Ok(mut matched) => Ok(RuleParts::new(matched.next().expect("a rule that matches gives a pair"), offset)),
        Err(error) => Err(mistakes::diagnose(&error, rule, text, offset, example)),
    }
}

fn statement(text: &str, offset: usize) -> Built<StatementKind> {
    let form = form_of(text);
    let mut parts = match_rule(form.rule, text, offset, form.example)?;
    Ok(match form.opener {
        Opener::Param => StatementKind::Param(parts.bindings()?),
        Opener::Let => StatementKind::Let(parts.bindings()?),
        Opener::Observe => StatementKind::Observe(parts.bindings()?),
        Opener::Map => StatementKind::Map(parts.bindings()?),
        Opener::Function => StatementKind::Function(parts.function_line()?),
        Opener::States => StatementKind::States(parts.names()),
        Opener::Scale => StatementKind::Scale(parts.names()),
        Opener::Space => StatementKind::Space(parts.space_line()?),
        Opener::Sites => StatementKind::Sites(parts.sites_line()?),
        Opener::Kernel => StatementKind::Kernel(parts.kernel_line()?),
        Opener::Trait => StatementKind::Trait(parts.trait_line()?),
        Opener::Drift => StatementKind::Motion(parts.motion_line(MotionTerm::Drift)?),
        Opener::Noise => StatementKind::Motion(parts.motion_line(MotionTerm::Noise)?),
        Opener::Init => StatementKind::Init(parts.init_line()?),
        Opener::When => StatementKind::When(parts.when_line()?),
        Opener::Transition => StatementKind::Transition(parts.transition_line()?),
    })
}

impl RuleParts<'_> {
    fn function_line(&mut self) -> Built<FunctionLine> {
        let name = self.name();
        self.skip(Rule::open);
        Ok(FunctionLine { name, arguments: self.names(), body: self.expression()? })
    }

    fn space_line(&mut self) -> Built<SpaceLine> {
        let shape = self.name();
        let arguments = self.arguments(0)?.unwrap_or_default();
        Ok(SpaceLine { shape, arguments, boundary: self.optional_name() })
    }

    fn sites_line(&mut self) -> Built<SitesLine> {
        Ok(SitesLine { count: self.optional_expression()?, density: self.expression_after(Rule::density)? })
    }

    fn kernel_line(&mut self) -> Built<KernelLine> {
        let Binding { name, value } = self.bindings()?.remove(0);
        Ok(KernelLine { name, value, within: self.expression_after(Rule::within)? })
    }

    fn trait_line(&mut self) -> Built<TraitLine> {
        Ok(TraitLine { state: self.name(), name: self.name(), range: self.expression()? })
    }

    fn motion_line(&mut self, term: MotionTerm) -> Built<MotionLine> {
        Ok(MotionLine { term, state: self.name(), name: self.name(), value: self.expression()? })
    }

    fn init_line(&mut self) -> Built<InitLine> {
        let exactly = self.skip(Rule::exactly);
        let mut starts = Vec::new();
        while let Some(mut item) = self.enter(Rule::start) {
            starts.push(StartItem { state: item.name(), traits: item.traits()?, value: item.optional_expression()? });
        }
        Ok(InitLine { exactly, starts })
    }

    fn when_line(&mut self) -> Built<WhenLine> {
        Ok(WhenLine { condition: self.expression()?, assignments: self.bindings()? })
    }

    fn transition_line(&mut self) -> Built<TransitionLine> {
        let label = self.take(Rule::label).map(|label| bare_label(label.as_str()).to_owned());
        let scheme = if self.skip(Rule::net) {
            Scheme::Net(self.names())
        } else {
            let reactants = self.sides()?;
            self.skip(Rule::arrow);
            let products = self.sides()?.remove(0);
            Scheme::Arrow { reactants, products }
        };
        self.skip(Rule::at);
        let total = self.take(Rule::total).map(|word| self.span(&word));
        Ok(TransitionLine { label, scheme, total, rate: self.expression()? })
    }

    /// The sums of terms on one side of the arrow. That of `0` is empty.
    fn sides(&mut self) -> Built<Vec<Vec<ArrowTerm>>> {
        let mut sides = Vec::new();
        while let Some(mut side) = self.enter(Rule::side) {
            let mut terms = Vec::new();
            while let Some(term) = side.term()? {
                terms.push(term);
            }
            sides.push(terms);
        }
        Ok(sides)
    }

    fn term(&mut self) -> Built<Option<ArrowTerm>> {
        let Some(term) = self.take(Rule::term) else { return Ok(None) };
        let span = self.span(&term);
        let mut parts = self.inside(term);

        let digits = parts.take(Rule::coefficient).map_or("1", |digits| digits.as_str());
        let Ok(count @ 1..=LARGEST_COEFFICIENT) = digits.parse::<u32>() else {
            return Err(SyntaxError::BadCoefficient { span });
        };
        let state = parts.name();
        let traits = parts.traits()?;
        let via = if parts.skip(Rule::via) { parts.optional_name() } else { None };
        Ok(Some(ArrowTerm { count, state, traits, via, span }))
    }

    /// The expression after a keyword, if the keyword is there.
    fn expression_after(&mut self, marker: Rule) -> Built<Option<Node>> {
        if self.skip(marker) { self.optional_expression() } else { Ok(None) }
    }

    fn bindings(&mut self) -> Built<Vec<Binding>> {
        let mut bindings = Vec::new();
        while let Some(mut binding) = self.enter(Rule::binding) {
            bindings.push(Binding { name: binding.name(), value: binding.expression()? });
        }
        Ok(bindings)
    }

    /// `(r = …, h = …)` after a state, if that is there.
    fn traits(&mut self) -> Built<Vec<Binding>> {
        let Some(mut traits) = self.enter(Rule::traits) else { return Ok(Vec::new()) };
        traits.skip(Rule::open);
        traits.bindings()
    }
}

/// A label without its colon and any backticks.
fn bare_label(label: &str) -> &str {
    label.trim_end_matches(':').trim_end().trim_matches('`')
}
