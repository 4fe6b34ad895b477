//! The whole numbers and the ranges that `space`, `sites` and `trait` lines give.

use super::error::{RangeOwner, SpaceFinding};
use super::lowering::Lowering;
use super::reported::Lowered;
use crate::diagnostic::Span;
use crate::expr::Interval;
use crate::syntax::{Node, NodeKind};
use std::ops::Range;

/// The lengths of ranges and widths of kernels whose squares and cubes neither overflow nor underflow.
pub const USABLE_LENGTHS: Range<f64> = 1e-100..1e100;
/// A number that is within this share of a whole one is rounded without a warning.
const WHOLE_TOLERANCE: f64 = 1e-9;

impl<'s> Lowering<'s> {
    /// `a..b`, with a below b.
    pub(super) fn range(&mut self, node: &'s Node, owner: RangeOwner) -> Lowered<Interval> {
        let span = node.span;
        let NodeKind::Range { low, high } = &node.kind else {
            return self.fail(SpaceFinding::RangeNeeded { span, owner });
        };
        let low = self.constant(low, "the end of a range");
        let high = self.constant(high, "the end of a range");
        let low = low?.value;
        let high = high?.value;
        if !USABLE_LENGTHS.contains(&(high - low)) {
            return self.fail(SpaceFinding::EmptyRange { span, owner, low, high });
        }
        Ok(Interval::new(low, high))
    }

    /// A number of `things`, such as "patches", from 1 to `limit`.
    pub(super) fn how_many(&mut self, node: &'s Node, things: &'static str, limit: f64) -> Lowered<usize> {
        let value = self.constant(node, &format!("the number of {things}"))?.value;
        Ok(self.whole_number(value, things, Interval::new(1.0, limit), node.span)? as usize)
    }

    /// A value rounded to a number of `things` that is `allowed`, with a warning if that changes it.
    pub(super) fn whole_number(
        &mut self,
        value: f64,
        things: &'static str,
        allowed: Interval,
        span: Span,
    ) -> Lowered<u64> {
        let rounded = value.round();
        if value.is_nan() || rounded < allowed.low {
            return self.fail(SpaceFinding::TooFew { span, things, value, least: allowed.low });
        }
        self.check_limit(rounded, things, allowed.high, span)?;
        if (value - rounded).abs() > WHOLE_TOLERANCE * rounded {
            self.report(SpaceFinding::Rounded { span, things, value });
        }
        Ok(rounded as u64)
    }

    pub(super) fn check_limit(&mut self, count: f64, things: &'static str, limit: f64, span: Span) -> Lowered<()> {
        if count <= limit { Ok(()) } else { self.fail(SpaceFinding::TooMany { span, things, count, limit }) }
    }
}
