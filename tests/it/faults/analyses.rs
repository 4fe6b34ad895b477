//! Badly scaled equilibria, bifurcations and fluctuations.
