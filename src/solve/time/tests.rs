//! The integrator on systems whose solutions are known.

use super::{Dynamics, Forcing, Integrator, Tolerance};
use crate::error::Result;
use crate::results::Times;
use std::ops::ControlFlow;

struct TestSystem<F> {
    derivative: F,
    amounts: usize,
}

impl<F: FnMut(f64, &[f64], &mut [f64])> Dynamics for TestSystem<F> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        (self.derivative)(time, state, slope);
    }

    fn amounts(&self) -> usize {
        self.amounts
    }

    fn describe(&self, unknown: usize) -> String {
        format!("y{unknown}")
    }
}

#[derive(Debug)]
struct TestRow {
    time: f64,
    y: Vec<f64>,
}

#[derive(Debug)]
struct TestRun {
    rows: Vec<TestRow>,
    work: f64,
}

/// The unknowns are amounts unless one of them starts below zero.
fn integrate(start: &[f64], until: f64, derivative: impl FnMut(f64, &[f64], &mut [f64])) -> Result<TestRun> {
    let amounts = if start.iter().any(|&value| value < 0.0) { 0 } else { usize::MAX };
    let mut system = TestSystem { derivative, amounts };
    let mut integrator = Integrator::new(start.to_vec(), until, Tolerance::new(1e-8), Forcing::default());
    let mut rows = Vec::new();
    integrator.run(&mut system, None, Times::new(until, None)?, |_, time, state| {
        rows.push(TestRow { time, y: state.to_vec() });
        ControlFlow::Continue(())
    })?;
    Ok(TestRun { rows, work: integrator.work })
}

#[test]
fn rows_between_steps_are_as_good_as_the_steps() {
    let run = integrate(&[0.0, -1.0], 10.0, |_, y, slope| slope.copy_from_slice(&[y[1], -y[0]])).unwrap();
    assert_eq!(run.rows.len(), 101);
    assert!(run.work < 1500.0, "{}", run.work);
    assert!(run.rows.iter().all(|row| (row.y[0] + row.time.sin()).abs() < 1e-7));
}

#[test]
fn robertsons_stiff_reactions_take_few_steps() {
    let robertson = |_: f64, y: &[f64], slope: &mut [f64]| {
        let to_first = 1e4 * y[1] * y[2] - 0.04 * y[0];
        let to_third = 3e7 * y[1] * y[1];
        slope.copy_from_slice(&[to_first, -to_first - to_third, to_third]);
    };
    let run = integrate(&[1.0, 0.0, 0.0], 4e5, robertson).unwrap();
    let last = &run.rows[100];
    assert!((last.y[0] / 4.938274e-3 - 1.0).abs() < 1e-5, "{last:?}");
    assert!(run.work < 5000.0, "{}", run.work);
}

#[test]
fn a_large_stiff_system_needs_no_matrix() {
    let follow_a_wave = |time: f64, y: &[f64], slope: &mut [f64]| {
        for (index, slope) in slope.iter_mut().enumerate() {
            *slope = 1e6 * (1.0 + (index % 3) as f64) * (time.sin() + 2.0 - y[index]) + time.cos();
        }
    };
    let run = integrate(&[0.0; 1000], 10.0, follow_a_wave).unwrap();
    assert!(run.rows[1..].iter().all(|row| (row.y[7] - row.time.sin() - 2.0).abs() < 1e-6));
    assert!(run.work < 2e4, "{}", run.work);
}

#[test]
fn a_species_far_below_the_tolerance_comes_back_on_time() {
    let run = integrate(&[1e-40], 100.0, |_, y, slope| slope[0] = y[0] * (1.0 - y[0])).unwrap();
    let exact = 1.0 / (1.0 + 1e40 * (-92f64).exp());
    assert!((run.rows[92].y[0] - exact).abs() < 1e-4, "{:?}", run.rows[92]);
}

#[test]
fn a_blow_up_is_named_and_timed() {
    let error = integrate(&[1.0, 0.5], 5.0, |_, y, slope| slope.copy_from_slice(&[0.0, y[1] * y[1]])).unwrap_err();
    assert_eq!(error.to_string(), "the solution blows up: y1 grows without bound near t = 2");
}

#[test]
fn a_large_stiff_system_that_turns_undefined_stops_there() {
    let undefined_after_five = |time: f64, y: &[f64], slope: &mut [f64]| {
        for (slope, y) in slope.iter_mut().zip(y) {
            *slope = 1e6 * (2.0 + 0.0 * (5.0 - time).sqrt() - y);
        }
    };
    let error = integrate(&[1.0; 300], 10.0, undefined_after_five).unwrap_err().to_string();
    assert!(error.starts_with("the equations cannot be followed past t = 5:"), "{error}");
}
