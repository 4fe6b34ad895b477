//! Conditions, rounding and the steps of traits in the simulator.
