//! Choosing the columns that a picture shows.

use crate::error::Result;
use crate::expr::Interval;
use crate::output::plot::colour::{Colour, INK};
use crate::output::plot::error::PictureError;

/// The most columns in one picture.
const MOST_COLUMNS: usize = 24;
/// The most of them where each gets a panel of its own.
pub const MOST_PANELS: usize = 6;
/// The values of a count or a density.
pub const AMOUNT: Interval = Interval::new(0.0, f64::INFINITY);
pub const FRACTION: Interval = Interval::new(0.0, 1.0);

#[derive(Clone)]
pub struct ShownColumn {
    pub name: String,
    /// Among the columns that it was chosen from.
    pub index: usize,
    pub colour: Colour,
    /// The values that it can have.
    pub range: Interval,
}

/// Those of `names` that `show` names or, if it is empty, the first `by_default` of them.
pub fn choose_columns(show: &[String], names: &[String], by_default: usize) -> Result<Vec<ShownColumn>> {
    let column = |index: usize| ShownColumn {
        name: names[index].clone(),
        index,
        colour: Colour::of_column(index),
        range: Interval::EVERYTHING,
    };
    if show.is_empty() {
        return Ok((0..by_default.min(MOST_COLUMNS)).map(column).collect());
    }
    if show.len() > MOST_COLUMNS {
        return Err(PictureError::TooManyColumns { count: show.len(), most: MOST_COLUMNS }.into());
    }

    let mut columns = Vec::new();
    for name in show {
        let Some(index) = position_of(name, names) else {
            let known = names.to_vec();
            return Err(PictureError::UnknownColumn { name: name.clone(), known, most: MOST_COLUMNS }.into());
        };
        columns.push(column(index));
    }
    Ok(columns)
}

/// The same among columns that are states, or states in a patch such as `A_2`, each in its state's colour.
pub fn choose_state_columns(show: &[String], names: &[String], states: &[String]) -> Result<Vec<ShownColumn>> {
    let mut columns = choose_columns(show, names, names.len().min(MOST_PANELS))?;
    for column in &mut columns {
        let without_patch = column.name.rsplit_once('_').map(|(name, _patch)| name);
        let state = position_of(&column.name, states).or_else(|| position_of(without_patch?, states));
        column.colour = state.map_or(INK, Colour::of_column);
    }
    Ok(columns)
}

pub fn position_of(name: &str, names: &[String]) -> Option<usize> {
    names.iter().position(|known| known == name)
}
