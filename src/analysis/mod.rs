//! Equilibria, continuation, fluctuations and quasi-stationary laws. Knows nothing of the terminal.
