//! The kernel operators on a layout, each built once and shared by the equations and the check of the rates.

use super::layout::Layout;
use super::operator::Operator;
use crate::error::Result;
use crate::graph::{Direction, KernelId};
use crate::space::id_type;

id_type! {
    /// One of the operators that have been built.
    OperatorId
}

#[derive(Default)]
pub struct OperatorSet {
    keys: Vec<OperatorKey>,
    pub built: Vec<Operator>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct OperatorKey {
    pub kernel: KernelId,
    pub direction: Direction,
    /// Whether a place leaves itself out of its sum.
    pub without_own: bool,
}

impl OperatorSet {
    /// Builds the operator if it is new.
    pub fn find(&mut self, layout: &Layout, key: OperatorKey) -> Result<OperatorId> {
        if let Some(index) = self.keys.iter().position(|known| *known == key) {
            return Ok(OperatorId::new(index));
        }
        self.built.push(layout.operator(key.kernel, key.direction, key.without_own)?);
        self.keys.push(key);
        Ok(OperatorId::new(self.keys.len() - 1))
    }
}
