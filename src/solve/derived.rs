//! The fields that the derivatives read besides the unknowns, and how those that change are worked out.

use super::block::Block;
use super::operator_set::OperatorId;
use super::partition::Partition;
use super::pointwise::{Pointwise, Slot, SlotValues};
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::StateId;
use crate::limit::{Evaluator, Quantity};

/// The storage behind the slots, apart from the time and the unknowns.
#[derive(Clone, Default)]
pub struct StoredFields {
    /// By state. Empty if nothing reads them.
    pub totals: Vec<f64>,
    pub given: Vec<Vec<f64>>,
    /// Those that are the remainder of a partition are not kept up to date.
    pub derived: Vec<Block>,
    pub partitions: Vec<Partition>,
}

impl StoredFields {
    pub fn values<'a>(&'a self, places: usize, time: f64, unknowns: &'a [f64]) -> SlotValues<'a> {
        let Self { totals, given, derived, partitions } = self;
        SlotValues { places, time, unknowns, totals, given, derived, partitions }
    }

    /// A copy in which every derived field is kept, and so can be changed alone.
    pub fn written_out(&self) -> Self {
        let mut copy = self.clone();
        copy.partitions.clear();
        for partition in &self.partitions {
            partition.write_remainder(&self.derived, 0, &mut copy.derived[partition.remainder]);
        }
        copy
    }
}

/// How one derived field is worked out.
pub enum DerivedField {
    Integral(Box<KernelIntegral>),
    Expectation(Box<ExpectationField>),
}

impl DerivedField {
    pub fn as_integral(&self) -> Option<&KernelIntegral> {
        match self {
            Self::Integral(integral) => Some(integral),
            Self::Expectation(_) => None,
        }
    }
}

/// A kernel's sum of an expression over the places.
pub struct KernelIntegral {
    pub operator: OperatorId,
    pub integrand: Pointwise,
    /// The integrand with its comparisons still in it.
    pub written: Expr<Slot>,
    /// The states whose unknowns the integrand is just the sum of. Empty if it is anything else.
    pub summed_states: Vec<StateId>,
}

/// A Poisson expectation, with where to find what it reads.
pub struct ExpectationField {
    pub evaluator: Evaluator,
    pub inputs: Vec<BoundInput>,
}

pub struct BoundInput {
    pub quantity: Quantity,
    /// A slot or a number.
    pub source: Expr<Slot>,
}

impl ExpectationField {
    /// Where the series cannot be summed the value is NaN, and the reason is returned.
    pub fn evaluate(&mut self, values: SlotValues, out: &mut [f64]) -> Result<()> {
        out.fill(f64::NAN);
        for (place, out) in out.iter_mut().enumerate() {
            *out = self.evaluator.value(|quantity| {
                let input = self.inputs.iter().find(|input| input.quantity == *quantity);
                input.map_or(f64::NAN, |input| input.read(values, place))
            })?;
        }
        Ok(())
    }
}

impl BoundInput {
    fn read(&self, values: SlotValues, place: usize) -> f64 {
        if let Expr::Var(slot) = self.source {
            values.at(slot, place)
        } else {
            self.source.as_number().unwrap_or(f64::NAN)
        }
    }
}
