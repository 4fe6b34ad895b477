//! The accuracy that a caller asks for.

/// The relative error allowed in one step.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub(super) relative: f64,
    /// How far it may be eased at jumps with no loss of the accuracy that is promised.
    pub(super) harmless: f64,
}

impl Tolerance {
    pub fn new(relative: f64) -> Self {
        Self { relative, harmless: relative }
    }

    /// The same, but it may be eased by this factor at jumps without a warning.
    pub fn with_slack(self, factor: f64) -> Self {
        Self { harmless: self.relative * factor, ..self }
    }
}
