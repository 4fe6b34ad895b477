//! Operator precedence: a flat run of operands and operators becomes a tree.

use super::{Argument, Node, NodeKind, Pair, Parts, Rule};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::error::caps;
use crate::expr::Op;

pub type Built<T> = Result<T, Diagnostic>;

/// From loosest to tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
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

/// An operator's level, what it does, and the level of its right operand. `where` and `..` have no [`Op`] of their own.
fn classify(operator: &str) -> (Level, Op, Level) {
    let compare = |op| (Level::Compare, op, Level::Sum);
    match operator {
        "where" => (Level::Where, Op::If, Level::Range),
        ".." => (Level::Range, Op::If, Level::Or),
        "or" => (Level::Or, Op::Or, Level::And),
        "and" => (Level::And, Op::And, Level::Not),
        "<" => compare(Op::Less),
        ">" => compare(Op::Greater),
        "<=" | "≤" => compare(Op::LessEq),
        ">=" | "≥" => compare(Op::GreaterEq),
        "==" => compare(Op::Equal),
        "!=" | "≠" => compare(Op::NotEqual),
        "+" => (Level::Sum, Op::Add, Level::Product),
        "-" | "−" | "–" => (Level::Sum, Op::Neg, Level::Product),
        "/" | "÷" => (Level::Product, Op::Div, Level::Sign),
        "^" => (Level::Power, Op::Pow, Level::Sign),
        _ => (Level::Product, Op::Mul, Level::Sign),
    }
}

fn too_deep(span: Span) -> Diagnostic {
    Code::Limit
        .at(span, format!("this expression is more than {} operations deep, which is the limit", caps::DEPTH))
        .help("name parts of it with `param`")
}

fn node(kind: NodeKind, span: Span) -> Built<Node> {
    let depth = 1 + kind.children().iter().map(|child| child.depth).max().unwrap_or(0);
    if depth > caps::DEPTH { Err(too_deep(span)) } else { Ok(Node { kind, span, depth }) }
}

impl<'t> Parts<'t> {
    pub(super) fn optional_expression(&mut self) -> Built<Option<Node>> {
        self.nested_expression(0)
    }

    pub(super) fn expression(&mut self) -> Built<Node> {
        Ok(self.optional_expression()?.expect("the grammar puts an expression here"))
    }

    fn nested_expression(&mut self, depth: usize) -> Built<Option<Node>> {
        self.enter(Rule::expression).map(|mut run| run.climb(Level::Where, depth)).transpose()
    }

    /// Takes operators as tight as `floor` or tighter.
    fn climb(&mut self, floor: Level, depth: usize) -> Built<Node> {
        let mut left = self.operand(floor, depth)?;
        // What `left` was built by in this loop: only a chain that it began may be extended.
        let mut built = None;
        while let Some(operator) = self.pairs.next_if(|pair| classify(pair.as_str()).0 >= floor) {
            let (level, mut op, right_level) = classify(operator.as_str());
            let mut right = self.climb(right_level, depth + 1)?;
            if op == Op::Neg {
                let span = right.span;
                (op, right) = (Op::Add, node(NodeKind::Operation(Op::Neg, vec![right]), span)?);
            }
            let (span, extends) = (left.span.to(right.span), built.replace(level) == Some(level));
            let deepest = right.depth + 1;
            match &mut left.kind {
                NodeKind::Operation(own, operands) if extends && *own == op && op != Op::Div => {
                    operands.push(right);
                }
                NodeKind::Comparison(ops, operands) if extends => {
                    ops.push(op);
                    operands.push(right);
                }
                _ => {
                    let kind = match level {
                        Level::Where => NodeKind::Where(Box::new([left, right])),
                        Level::Range => NodeKind::Range(Box::new([left, right])),
                        Level::Compare => NodeKind::Comparison(vec![op], vec![left, right]),
                        _ => NodeKind::Operation(op, vec![left, right]),
                    };
                    left = node(kind, span)?;
                }
            }
            (left.span, left.depth) = (span, left.depth.max(deepest));
        }
        Ok(left)
    }

    fn operand(&mut self, floor: Level, depth: usize) -> Built<Node> {
        let pair = self.pairs.next().expect("the grammar puts an operand here");
        let (span, text) = (self.span(&pair), pair.as_str());
        if depth > caps::DEPTH {
            return Err(too_deep(span));
        }
        let kind = match pair.as_rule() {
            Rule::prefix if text == "not" && floor > Level::Not => {
                let loose = Code::Syntax.at(span, "`not` binds more loosely than the operator before it");
                return Err(loose.help("put it in brackets with what it negates: `(not …)`"));
            }
            Rule::prefix => {
                let (op, level) = if text == "not" { (Op::Not, Level::Not) } else { (Op::Neg, Level::Sign) };
                let operand = self.climb(level, depth + 1)?;
                let span = span.to(operand.span);
                return if text == "+" { Ok(operand) } else { node(NodeKind::Operation(op, vec![operand]), span) };
            }
            Rule::number => {
                let value: f64 = text.replace(['−', '–'], "-").parse().expect("the grammar allows only numbers");
                if value.is_infinite() {
                    return Err(Code::BadValue
                        .at(span, "this number is too large")
                        .help("the largest is about 1.8e308"));
                }
                NodeKind::Number(value)
            }
            Rule::text => NodeKind::Text(text.chars().skip(1).take(text.chars().count() - 2).collect()),
            Rule::group => {
                let mut inside = Parts::of(pair, self.offset);
                inside.has(Rule::open);
                let inner = inside.nested_expression(depth + 1)?.expect("the grammar puts an expression here");
                return Ok(Node { span, ..inner });
            }
            Rule::list => {
                let mut inside = Parts::of(pair, self.offset);
                NodeKind::List(
                    std::iter::from_fn(|| inside.nested_expression(depth + 1).transpose()).collect::<Built<_>>()?,
                )
            }
            _ => self.reference(pair, depth)?,
        };
        node(kind, span)
    }

    fn reference(&self, pair: Pair<'t>, depth: usize) -> Built<NodeKind> {
        let mut parts = Parts::of(pair, self.offset);
        let name = parts.name();
        Ok(if let Some(arguments) = parts.arguments(depth + 1)? {
            NodeKind::Call { name, arguments }
        } else if let Some(mut bracket) = parts.enter(Rule::bracket) {
            NodeKind::Sum { kernel: name, all: bracket.has(Rule::all), states: bracket.names() }
        } else {
            NodeKind::Name { name, primed: parts.has(Rule::prime) }
        })
    }

    pub(super) fn arguments(&mut self, depth: usize) -> Built<Option<Vec<Argument>>> {
        let Some(mut list) = self.enter(Rule::arguments) else { return Ok(None) };
        list.has(Rule::open);
        let mut arguments = Vec::new();
        while let Some(mut argument) = list.enter(Rule::argument) {
            let keyword = argument.enter(Rule::keyword).map(|mut keyword| keyword.name());
            let value = argument.nested_expression(depth)?.expect("the grammar puts an expression here");
            arguments.push(Argument { keyword, value });
        }
        Ok(Some(arguments))
    }
}
