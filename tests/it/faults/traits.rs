//! Cohorts and newborns in the solver of traits.
