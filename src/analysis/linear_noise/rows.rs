//! The standard deviations in a row: the covariance's, corrected for the runs that are on the other side of a threshold.

use super::equations::CovarianceEquations;
use super::passage::Passage;
use super::resets::coming_firings;
use super::saltation::{ThresholdOf, variance_of};
use super::sided_field::SidedField;
use super::thresholds::coming_crossings;
use super::tuning::{BRIEF_PASSAGE, DOUBTFUL_DEVIATION, NEGLIGIBLE_DEVIATION};
use crate::analysis::error::summary_of_replicates;
use crate::analysis::vector_field::VectorField;
use crate::expr::brief;
use crate::graph::StateId;
use crate::results::Row;
use crate::solve::{Observer, Options};
use std::ops::ControlFlow;

/// The variance of a total in a row.
struct RowVariance {
    value: f64,
    /// The threshold that leaves it in doubt, if one does.
    spoilt_by: Option<ThresholdOf>,
}

impl CovarianceEquations<'_> {
    /// Gives the observer a row: the solver's own columns, and the standard deviation of each state's total.
    pub fn report(&mut self, time: f64, state: &[f64], options: &Options, observer: &mut Observer) -> ControlFlow<()> {
        let mut sided = self.sided.borrow_mut();
        let coming = coming_passages(&mut sided, time, state);
        let passages: Vec<&Passage> = sided.passages.iter().chain(&coming).collect();
        let scale = sided.field.system.scale;
        let individual = individual(&sided.field);
        let (unknowns, covariance) = state.split_at(self.size);

        let mut values = self.problem.columns(time, unknowns);
        for (state, total) in sided.field.graph.state_ids().zip(sided.totals()) {
            let variance = corrected(variance_of(&total, covariance), &passages, state, time, individual);
            values.push(variance.value.max(0.0).sqrt() * scale);
            if let Some(source) = variance.spoilt_by {
                self.passage_warning.get_or_insert_with(|| passage_warning(&sided, source, time));
            }
        }
        let fields = options.fields.then(|| self.problem.layout().fields(unknowns, scale));
        observer(Row { time, values: &values, fields })
    }
}

/// The passages that some runs have made ahead of the solution. Those that all have made are forgotten.
fn coming_passages(sided: &mut SidedField, time: f64, state: &[f64]) -> Vec<Passage> {
    sided.passages.retain(|passage| !passage.is_over(time));
    if time == 0.0 {
        return Vec::new();
    }
    let mut coming = coming_crossings(sided, time, state);
    coming.extend(coming_firings(sided, time, state));
    coming.retain(|passage| !sided.passages.iter().any(|past| past.is_same_as(passage)));
    coming
}

/// The most that one individual or site adds to a total.
fn individual(field: &VectorField) -> f64 {
    (0..field.places()).map(|place| field.data.weights[place] / field.population(place)).fold(0.0, f64::max)
}

/// The variance of a state's total, given the `linear` one. An error of less than one `individual` is no cause for doubt.
fn corrected(linear: f64, passages: &[&Passage], state: StateId, time: f64, individual: f64) -> RowVariance {
    let corrections: Vec<_> = passages.iter().map(|passage| passage.correction(state, time)).collect();
    let mut value = linear;
    let mut errors = Vec::new();
    for (index, (passage, correction)) in passages.iter().zip(&corrections).enumerate() {
        let mut error = correction.variance.abs();
        if passage.spread < BRIEF_PASSAGE * time {
            if correction.variance.abs() > (NEGLIGIBLE_DEVIATION * individual).powi(2) {
                value += correction.variance;
            }
            error = (correction.alternative - correction.variance).abs();
        }
        // Corrections only add up if it is not the same runs that are early at both thresholds.
        for (other, of_other) in passages.iter().zip(&corrections).take(index) {
            error += passage.correlation(other) * (correction.variance * of_other.variance).abs().sqrt();
        }
        errors.push(error);
    }
    // Corrections that leave no variance have failed, by as much as they are.
    if !(0.0..f64::INFINITY).contains(&value) {
        errors = corrections.iter().map(|correction| correction.variance.abs()).collect();
        value = linear;
    }

    // A variance is off by twice the share that its root is.
    let allowed = 2.0 * DOUBTFUL_DEVIATION * value.max(linear) + individual.powi(2);
    let is_doubtful = errors.iter().sum::<f64>() > allowed;
    let worst = passages.iter().zip(&errors).max_by(|(_, one), (_, other)| one.total_cmp(other));
    RowVariance { value, spoilt_by: worst.filter(|_| is_doubtful).map(|(passage, _)| passage.source) }
}

fn passage_warning(sided: &SidedField, source: ThresholdOf, time: f64) -> String {
    let field = &sided.field;
    let threshold = match source {
        ThresholdOf::Switch(column) => format!("a threshold in the rate of {}", field.cite_switch(column)),
        ThresholdOf::Reset(index) => {
            format!("the threshold of a `when` line ({})", field.graph.cite(field.system.interventions[index].line))
        }
    };
    format!(
        "warning: at t = {}, only some runs have passed {threshold}, and they are too far apart for the _sd columns to \
         hold in such a row. Try `{}`.",
        brief(time),
        summary_of_replicates()
    )
}
