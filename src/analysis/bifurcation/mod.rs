//! The bifurcation diagram: every branch of equilibria over a range of one parameter.
//!
//! Equilibria are searched for at several values of the parameter (`seeds`). From each, a smooth stretch is followed by
//! pseudo-arclength continuation (`follow`, `corrector`), and its folds, branch points and Hopf points are located
//! (`special`). New stretches start from branch points and corners (`junction`), and those that meet are joined
//! (`branches`). Where nothing is stable, cycles are looked for by integration (`oscillations`, `cycle`).
//!
//! The words are those of Kuznetsov (2004), *Elements of Applied Bifurcation Theory*.

mod branches;
mod continuation;
mod corrector;
mod cycle;
mod diagram;
mod follow;
mod junction;
mod oscillations;
mod point;
mod range;
mod seeds;
mod special;
mod tuning;

pub use diagram::bifurcate;
