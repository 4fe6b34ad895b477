//! What a study hands to its picture for each case.

use super::film::Film;
use crate::results::Table;
use crate::space::Point;

/// The results for one set of values of the varied parameters. Each table starts with `t`.
#[derive(Clone, Default)]
pub struct PictureCase {
    pub values: Vec<f64>,
    /// The first replicate.
    pub run: Option<Table>,
    pub ensemble: Option<Table>,
    pub limit: Option<Table>,
    /// The share of replicates that have not stopped, against time.
    pub survival: Vec<Point>,
    /// Those that there are of one run, the mean of runs and the limit, in that order.
    pub films: Vec<Film>,
}

impl PictureCase {
    /// At most two: a simulation, and the limit that it is set against. A mean is taken in place of a single run,
    /// which is noisier.
    pub(super) fn films_to_compare(&self) -> &[Film] {
        &self.films[self.films.len().saturating_sub(2)..]
    }
}
