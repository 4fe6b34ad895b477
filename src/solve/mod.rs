//! Equations to numbers. Knows nothing of the rate-graph's transitions.
