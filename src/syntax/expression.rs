//! Operator precedence: a flat run of operands and operators becomes a tree, by precedence climbing.
//!
//! A chain such as `a + b - c` becomes one node with three operands, so a long sum is not a deep tree. `depth` counts
//! the calls that are under way, and is limited so that the stack cannot overflow.

use super::error::{Built, SyntaxError};
use super::parts::{Matched, Rule, RuleParts};
use super::tree::{Argument, Node, NodeKind};
use crate::diagnostic::Span;
use crate::error::caps;
use crate::expr::Op;

/// How tightly an operator binds, from loosest to tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum OperatorLevel {
    Where,
    Range,
    Or,
    And,
    Not,
    Compare,
    Sum,
    Product,
    Sign,
    Power,
}

/// An operator between two operands.
#[derive(Clone, Copy, PartialEq)]
enum InfixOperator {
    Where,
    Range,
    Or,
    And,
    Compare(Op),
    Plus,
    Minus,
    Times,
    Over,
    Power,
}

impl InfixOperator {
    /// From any of the spellings in the grammar's `infix`.
    fn spelt(text: &str) -> Self {
        match text {
            "where" => Self::Where,
            ".." => Self::Range,
            "or" => Self::Or,
            "and" => Self::And,
            "<" => Self::Compare(Op::Less),
            ">" => Self::Compare(Op::Greater),
            "<=" | "≤" => Self::Compare(Op::LessEq),
            ">=" | "≥" => Self::Compare(Op::GreaterEq),
            "==" => Self::Compare(Op::Equal),
            "!=" | "≠" => Self::Compare(Op::NotEqual),
            "+" => Self::Plus,
            "-" | "−" | "–" => Self::Minus,
            "/" | "÷" => Self::Over,
            "^" => Self::Power,
            // What is left are the spellings of `*`.
            _ => Self::Times,
        }
    }

    fn level(self) -> OperatorLevel {
        match self {
            Self::Where => OperatorLevel::Where,
            Self::Range => OperatorLevel::Range,
            Self::Or => OperatorLevel::Or,
            Self::And => OperatorLevel::And,
            Self::Compare(_) => OperatorLevel::Compare,
            Self::Plus | Self::Minus => OperatorLevel::Sum,
            Self::Times | Self::Over => OperatorLevel::Product,
            Self::Power => OperatorLevel::Power,
        }
    }

    /// The loosest operators that its right operand takes in. That is the next level up, except that a power takes
    /// in signs and other powers, as in `2^-x` and `a^b^c`.
    fn right_level(self) -> OperatorLevel {
        match self {
            Self::Where => OperatorLevel::Range,
            Self::Range => OperatorLevel::Or,
            Self::Or => OperatorLevel::And,
            Self::And => OperatorLevel::Not,
            Self::Compare(_) => OperatorLevel::Sum,
            Self::Plus | Self::Minus => OperatorLevel::Product,
            Self::Times | Self::Over | Self::Power => OperatorLevel::Sign,
        }
    }

    /// `left` and `right` under this operator. For a minus, `right` has already been negated. If `left` is a chain at
    /// this level that `may_extend`, then `right` joins it.
    fn join(self, left: Node, right: Node, may_extend: bool) -> Built<Node> {
        let span = left.span.to(right.span);
        let op = match self {
            Self::Where => return node(NodeKind::Where { table: Box::new(left), condition: Box::new(right) }, span),
            Self::Range => return node(NodeKind::Range { low: Box::new(left), high: Box::new(right) }, span),
            Self::Or => Op::Or,
            Self::And => Op::And,
            Self::Compare(op) => op,
            Self::Plus | Self::Minus => Op::Add,
            Self::Times => Op::Mul,
            Self::Over => Op::Div,
            Self::Power => Op::Pow,
        };

        let mut chain = left;
        let depth = chain.depth.max(right.depth + 1);
        match &mut chain.kind {
            NodeKind::Operation(chained, operands) if may_extend && *chained == op && op != Op::Div => {
                operands.push(right);
            }
            NodeKind::Comparison(ops, operands) if may_extend => {
                ops.push(op);
                operands.push(right);
            }
            _ if self.level() == OperatorLevel::Compare => {
                return node(NodeKind::Comparison(vec![op], vec![chain, right]), span);
            }
            _ => return node(NodeKind::Operation(op, vec![chain, right]), span),
        }
        Ok(Node { kind: chain.kind, span, depth })
    }
}

/// A node with its depth, unless that is past the limit.
fn node(kind: NodeKind, span: Span) -> Built<Node> {
    let depth = 1 + kind.children().iter().map(|child| child.depth).max().unwrap_or(0);
    if depth > caps::DEPTH {
        return Err(SyntaxError::ExpressionTooDeep { span });
    }
    Ok(Node { kind, span, depth })
}

fn number(text: &str, span: Span) -> Built<NodeKind> {
    let value: f64 = text.replace(['−', '–'], "-").parse().expect("the grammar allows only numbers");
    if value.is_infinite() {
        return Err(SyntaxError::NumberTooLarge { span });
    }
    Ok(NodeKind::Number(value))
}

fn without_quotes(text: &str) -> String {
    let mut characters = text.chars();
    characters.next();
    characters.next_back();
    characters.collect()
}

impl<'t> RuleParts<'t> {
    pub(super) fn optional_expression(&mut self) -> Built<Option<Node>> {
        self.nested_expression(0)
    }

    pub(super) fn expression(&mut self) -> Built<Node> {
        Ok(self.optional_expression()?.expect("the grammar puts an expression here"))
    }

    fn nested_expression(&mut self, depth: usize) -> Built<Option<Node>> {
        let Some(mut run) = self.enter(Rule::expression) else { return Ok(None) };
        run.climb(OperatorLevel::Where, depth).map(Some)
    }

    /// Takes an operand, and then operators as tight as `floor` or tighter.
    fn climb(&mut self, floor: OperatorLevel, depth: usize) -> Built<Node> {
        let mut left = self.operand(floor, depth)?;
        // Only a chain that this loop began may be extended, so that `(a + b) + c` keeps its brackets.
        let mut level_of_left = None;
        while let Some(part) = self.take_if(|part| InfixOperator::spelt(part.as_str()).level() >= floor) {
            let operator = InfixOperator::spelt(part.as_str());
            let mut right = self.climb(operator.right_level(), depth + 1)?;
            if operator == InfixOperator::Minus {
                let span = right.span;
                right = node(NodeKind::Operation(Op::Neg, vec![right]), span)?;
            }
            let may_extend = level_of_left == Some(operator.level());
            left = operator.join(left, right, may_extend)?;
            level_of_left = Some(operator.level());
        }
        Ok(left)
    }

    fn operand(&mut self, floor: OperatorLevel, depth: usize) -> Built<Node> {
        let part = self.take_any().expect("the grammar puts an operand here");
        let span = self.span(&part);
        if depth > caps::DEPTH {
            return Err(SyntaxError::ExpressionTooDeep { span });
        }
        let kind = match part.as_rule() {
            Rule::prefix => return self.prefixed(part.as_str(), span, floor, depth),
            Rule::number => number(part.as_str(), span)?,
            Rule::text => NodeKind::Text(without_quotes(part.as_str())),
            Rule::group => {
                let mut group = self.inside(part);
                group.skip(Rule::open);
                let inner = group.nested_expression(depth + 1)?.expect("the grammar puts an expression here");
                return Ok(Node { span, ..inner });
            }
            Rule::list => {
                let mut list = self.inside(part);
                let mut entries = Vec::new();
                while let Some(entry) = list.nested_expression(depth + 1)? {
                    entries.push(entry);
                }
                NodeKind::List(entries)
            }
            _ => self.reference(part, depth)?,
        };
        node(kind, span)
    }

    /// What follows `not` or a sign, with that applied to it.
    fn prefixed(&mut self, prefix: &str, span: Span, floor: OperatorLevel, depth: usize) -> Built<Node> {
        let is_not = prefix == "not";
        if is_not && floor > OperatorLevel::Not {
            return Err(SyntaxError::LooseNot { span });
        }
        let level = if is_not { OperatorLevel::Not } else { OperatorLevel::Sign };
        let operand = self.climb(level, depth + 1)?;
        if prefix == "+" {
            return Ok(operand);
        }
        let op = if is_not { Op::Not } else { Op::Neg };
        let span = span.to(operand.span);
        node(NodeKind::Operation(op, vec![operand]), span)
    }

    /// A name, which may be called, summed over states, or primed.
    fn reference(&self, part: Matched<'t>, depth: usize) -> Built<NodeKind> {
        let mut parts = self.inside(part);
        let name = parts.name();
        if let Some(arguments) = parts.arguments(depth + 1)? {
            return Ok(NodeKind::Call { name, arguments });
        }
        if let Some(mut bracket) = parts.enter(Rule::bracket) {
            return Ok(NodeKind::Sum { kernel: name, all: bracket.skip(Rule::all), states: bracket.names() });
        }
        Ok(NodeKind::Name { name, primed: parts.skip(Rule::prime) })
    }

    /// The arguments in round brackets, if those come next.
    pub(super) fn arguments(&mut self, depth: usize) -> Built<Option<Vec<Argument>>> {
        let Some(mut list) = self.enter(Rule::arguments) else { return Ok(None) };
        list.skip(Rule::open);
        let mut arguments = Vec::new();
        while let Some(mut argument) = list.enter(Rule::argument) {
            let keyword = argument.enter(Rule::keyword).map(|mut keyword| keyword.name());
            let value = argument.nested_expression(depth)?.expect("the grammar puts an expression here");
            arguments.push(Argument { keyword, value });
        }
        Ok(Some(arguments))
    }
}
