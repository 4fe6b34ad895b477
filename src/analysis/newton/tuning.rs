//! The tolerances and step limits of Newton's method.

/// An imbalance that cannot be bettered.
pub const ROUND_OFF: f64 = 1e-15;
/// An imbalance that will do if it no longer falls.
pub const BALANCED: f64 = 1e-11;
pub const NEWTON_ITERATIONS: usize = 80;
/// How often the switches may be moved and the iteration begun again.
pub const CHANGES_OF_SIDE: usize = 6;
/// The iteration has stalled if nothing moved by this share…
pub const STALLED_MOVE: f64 = 1e-6;
/// …and the imbalance is still above this share of the last.
pub const STALLED_IMBALANCE: f64 = 0.9;
/// The most steps that may try to take an unknown from 0 to below it. After that, the root is taken to be negative.
pub const MOST_BLOCKED_STEPS: usize = 3;

/// The least and greatest factor by which an unknown changes in one step.
pub const LEAST_FACTOR: f64 = 0.05;
pub const GREATEST_FACTOR: f64 = 1e3;
/// The longest step in a model of sites, whose rates often turn sharply within the range of a fraction.
pub const LONGEST_STEP_OF_FRACTIONS: f64 = 0.2;
/// A sliding weight may stray this far from 0. Outside 0 to 1, only the side that it is on matters.
pub const GREATEST_WEIGHT: f64 = 1e3;
/// An unknown is falling if a step multiplies it by less than this.
pub const FALLING: f64 = 0.9;
/// Once it has fallen by this factor without a pause, it is on its way to 0.
pub const VANISHED: f64 = 1e-11;

/// Two equilibria with a relative gap below this are one.
pub const SURELY_SAME: f64 = 1e-9;
/// With a gap above this they are two.
pub const SURELY_DISTINCT: f64 = 1e-2;
/// Otherwise the equations are tried at these shares of the way between them.
pub const SHARES_BETWEEN: [f64; 2] = [0.3, 0.5];
/// They are one if the imbalance there is no more than this many times their own.
pub const IMBALANCE_BETWEEN: f64 = 10.0;
