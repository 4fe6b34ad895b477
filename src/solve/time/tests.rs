use super::*;
use crate::Times;
use std::ops::ControlFlow;

/// A slope, and how many of the unknowns are amounts.
struct Closure<F>(F, usize);

impl<F: FnMut(f64, &[f64], &mut [f64])> Dynamics for Closure<F> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        self.0(time, state, slope);
    }

    fn amounts(&self) -> usize {
        self.1
    }

    fn describe(&self, unknown: usize) -> String {
        format!("y{unknown}")
    }
}

type Rows = Vec<(f64, Vec<f64>)>;

/// The rows, and the work that they took.
fn rows(start: &[f64], until: f64, slope: impl FnMut(f64, &[f64], &mut [f64])) -> Result<(Rows, f64)> {
    let (mut rows, times) = (Vec::new(), Times::new(until, None)?);
    let mut integrator = Integrator::new(start.to_vec(), until, Tolerance::new(1e-8), Forcing::default());
    integrator.run(
        &mut Closure(slope, if start.iter().any(|&value| value < 0.0) { 0 } else { usize::MAX }),
        None,
        times,
        |_, time, state| {
            rows.push((time, state.to_vec()));
            ControlFlow::Continue(())
        },
    )?;
    Ok((rows, integrator.work))
}

#[test]
fn rows_between_steps_are_as_good_as_the_steps() {
    let (rows, work) = rows(&[0.0, -1.0], 10.0, |_, y, slope| slope.copy_from_slice(&[y[1], -y[0]])).unwrap();
    assert!(rows.len() == 101 && work < 1500.0, "{work}");
    assert!(rows.iter().all(|(time, y)| (y[0] + time.sin()).abs() < 1e-7));
}

#[test]
fn robertsons_stiff_reactions_take_few_steps() {
    let (rows, work) = rows(&[1.0, 0.0, 0.0], 4e5, |_, y, slope| {
        let (back, on) = (1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] * y[1]);
        slope.copy_from_slice(&[back, -back - on, on]);
    })
    .unwrap();
    assert!((rows[100].1[0] / 4.938274e-3 - 1.0).abs() < 1e-5 && work < 5000.0, "{:?} {work}", rows[100]);
}

#[test]
fn a_large_stiff_system_needs_no_matrix() {
    let (rows, work) = rows(&[0.0; 1000], 10.0, |time, y, slope| {
        for (index, slope) in slope.iter_mut().enumerate() {
            *slope = 1e6 * (1.0 + (index % 3) as f64) * (time.sin() + 2.0 - y[index]) + time.cos();
        }
    })
    .unwrap();
    assert!(rows[1..].iter().all(|(time, y)| (y[7] - time.sin() - 2.0).abs() < 1e-6) && work < 2e4, "{work}");
}

#[test]
fn a_species_far_below_the_tolerance_comes_back_on_time() {
    let (rows, _) = rows(&[1e-40], 100.0, |_, y, slope| slope[0] = y[0] * (1.0 - y[0])).unwrap();
    assert!((rows[92].1[0] - 1.0 / (1.0 + 1e40 * (-92f64).exp())).abs() < 1e-4, "{:?}", rows[92]);
}

#[test]
fn a_blow_up_is_named_and_timed() {
    let error = rows(&[1.0, 0.5], 5.0, |_, y, slope| slope.copy_from_slice(&[0.0, y[1] * y[1]])).unwrap_err();
    assert_eq!(error.to_string(), "the solution blows up: y1 grows without bound near t = 2");
}

#[test]
fn a_large_stiff_system_that_turns_undefined_stops_there() {
    let slope = |time: f64, y: &[f64], slope: &mut [f64]| {
        slope.iter_mut().zip(y).for_each(|(slope, y)| *slope = 1e6 * (2.0 + 0.0 * (5.0 - time).sqrt() - y));
    };
    let error = rows(&[1.0; 300], 10.0, slope).unwrap_err().to_string();
    assert!(error.starts_with("the equations cannot be followed past t = 5:"), "{error}");
}
