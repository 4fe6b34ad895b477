//! Small numbers, thresholds and conserved totals in the solver.
