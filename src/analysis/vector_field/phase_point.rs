//! A point of the phase space, with the side of each threshold that it is read on.

#[derive(Clone, Debug)]
pub struct PhasePoint {
    /// The unknowns, state by state and each over all places, and then the switches' weights in the same way.
    /// An index into these is called a column.
    pub values: Vec<f64>,
    /// The columns of the switches that are on their thresholds, in order. The other weights are 0 or 1.
    pub sliding: Vec<usize>,
}

impl PhasePoint {
    pub fn slides(&self, column: usize) -> bool {
        self.sliding.contains(&column)
    }

    /// Puts a switch on its threshold, with the weight that it has.
    pub fn slide(&mut self, column: usize) {
        if let Err(position) = self.sliding.binary_search(&column) {
            self.sliding.insert(position, column);
        }
    }

    /// Puts a switch on its threshold, with an even mixture of the two sides.
    pub fn slide_evenly(&mut self, column: usize) {
        self.values[column] = 0.5;
        self.slide(column);
    }

    pub fn set_side(&mut self, column: usize, is_on: bool) {
        self.sliding.retain(|&other| other != column);
        self.values[column] = f64::from(is_on);
    }

    pub fn turn_on(&mut self, column: usize) {
        self.set_side(column, true);
    }

    pub fn turn_off(&mut self, column: usize) {
        self.set_side(column, false);
    }

    /// Takes a sliding switch off its threshold, to the side that its weight is nearer.
    pub fn end_slide(&mut self, column: usize) {
        self.set_side(column, self.values[column] > 0.5);
    }

    /// Sets the unknowns, and leaves the switches as they are.
    pub fn set_unknowns(&mut self, unknowns: &[f64]) {
        self.values[..unknowns.len()].copy_from_slice(unknowns);
    }
}
