//! How the cases of a sweep ended, which is all that a picture against the varied parameters needs.

use super::case::PictureCase;
use super::tables::last_value;
use crate::expr::Interval;
use crate::output::plot::colour::Colour;
use crate::space::Point;
use std::collections::BTreeMap;

/// Something that is drawn against the varied parameters.
pub struct SweptQuantity {
    pub name: String,
    pub colour: Colour,
    pub is_log: bool,
    /// The values that it can have.
    pub range: Interval,
}

#[derive(Clone)]
pub struct CaseEnding {
    /// Those of the varied parameters.
    pub values: Vec<f64>,
    /// One for each quantity.
    pub readings: Vec<FinalReading>,
}

/// What is known of one quantity at the end of a case.
#[derive(Clone, Copy, Default)]
pub struct FinalReading {
    /// The mean of the runs, or the only one.
    pub simulated: Option<f64>,
    pub sd: Option<f64>,
    pub limit: Option<f64>,
}

impl FinalReading {
    /// The simulation's, or else the limit's.
    pub fn value(&self) -> f64 {
        self.simulated.or(self.limit).unwrap_or(f64::NAN)
    }

    fn of(case: &PictureCase, name: &str) -> Self {
        let mean = last_value(case.ensemble.as_ref(), &format!("{name}_mean"));
        let sd = last_value(case.ensemble.as_ref().or(case.limit.as_ref()), &format!("{name}_sd"));
        Self {
            simulated: mean.or(last_value(case.run.as_ref(), name)),
            sd: sd.filter(|sd| !sd.is_nan()),
            limit: last_value(case.limit.as_ref(), name),
        }
    }
}

impl CaseEnding {
    pub fn of(case: &PictureCase, quantities: &[SweptQuantity]) -> Self {
        let readings = quantities.iter().map(|quantity| FinalReading::of(case, &quantity.name)).collect();
        Self { values: case.values.clone(), readings }
    }

    /// One quantity against the first varied parameter.
    pub fn point(&self, quantity: usize) -> Point {
        [self.values[0], self.readings[quantity].value()]
    }
}

/// The endings that share the values of all but the first parameter, each group in the order of the first. A group
/// makes one curve.
pub fn groups(endings: &[CaseEnding]) -> Vec<Vec<&CaseEnding>> {
    let mut groups: Vec<Vec<&CaseEnding>> = Vec::new();
    let mut group_of = BTreeMap::new();
    for ending in endings {
        let other_values: Vec<u64> = ending.values[1..].iter().map(|value| value.to_bits()).collect();
        let group = *group_of.entry(other_values).or_insert(groups.len());
        if group == groups.len() {
            groups.push(Vec::new());
        }
        groups[group].push(ending);
    }
    for group in &mut groups {
        group.sort_by(|a, b| a.values[0].total_cmp(&b.values[0]));
    }
    groups
}
