//! The spatial state as the numbers of a journal's row. `docs/studies.md` gives the layout.

use super::format::{numbers_as_bytes, text_as_numbers};
use crate::results::{Fields, GridAxis, GridFields, Individuals, StoredNumbers};
use ndarray::ArrayD;

// The first number says which kind of state follows.
const GRID: f64 = 0.0;
const INDIVIDUALS: f64 = 1.0;

pub fn encode(fields: &Fields) -> Vec<f64> {
    let mut numbers = Vec::new();
    match fields {
        Fields::Grid(grid) => {
            let states = grid.values.shape()[0];
            numbers.extend([GRID, states as f64]);
            put_list(&mut numbers, grid.values.iter().copied());
            for axis in &grid.axes {
                put_named_list(&mut numbers, &axis.name, &axis.points);
            }
        }
        Fields::Individuals(individuals) => {
            numbers.push(INDIVIDUALS);
            put_list(&mut numbers, individuals.states.iter().map(|&state| state.into()));
            put_list(&mut numbers, individuals.ids.iter().map(|&id| id as f64));
            put_list(&mut numbers, individuals.parents.iter().map(|&id| id as f64));
            for (name, values) in &individuals.columns {
                put_named_list(&mut numbers, name, values);
            }
        }
    }
    numbers
}

/// A list is stored after its length.
fn put_list(numbers: &mut Vec<f64>, list: impl ExactSizeIterator<Item = f64>) {
    numbers.push(list.len() as f64);
    numbers.extend(list);
}

fn put_named_list(numbers: &mut Vec<f64>, name: &str, values: &[f64]) {
    put_list(numbers, text_as_numbers(name));
    put_list(numbers, values.iter().copied());
}

/// None if the numbers are not what [`encode`] gives.
pub fn decode(numbers: &[f64]) -> Option<Fields> {
    let mut numbers = StoredNumbers::new(numbers);
    match numbers.take_one()? {
        GRID => decode_grid(numbers).map(Fields::Grid),
        INDIVIDUALS => decode_individuals(numbers).map(Fields::Individuals),
        _ => None,
    }
}

fn decode_grid(mut numbers: StoredNumbers) -> Option<GridFields> {
    let states = numbers.take_one()? as usize;
    let values = numbers.take_list()?.to_vec();
    let axes: Vec<GridAxis> =
        named_lists(numbers)?.into_iter().map(|(name, points)| GridAxis { name, points }).collect();

    let mut shape = vec![states];
    shape.extend(axes.iter().map(|axis| axis.points.len()));
    Some(GridFields { axes, values: ArrayD::from_shape_vec(shape, values).ok()? })
}

fn decode_individuals(mut numbers: StoredNumbers) -> Option<Individuals> {
    let states: Vec<u16> = numbers.take_list()?.iter().map(|&state| state as u16).collect();
    let ids = numbers.take_list()?.iter().map(|&id| id as u64).collect();
    let parents = numbers.take_list()?.iter().map(|&id| id as u64).collect();
    let columns = named_lists(numbers)?;

    let is_whole = columns.iter().all(|(_, values)| values.len() == states.len());
    is_whole.then_some(Individuals { states, ids, parents, columns })
}

/// All that is left, as names that are each followed by a list.
fn named_lists(mut numbers: StoredNumbers) -> Option<Vec<(String, Vec<f64>)>> {
    let mut lists = Vec::new();
    while !numbers.is_empty() {
        let name = String::from_utf8(numbers_as_bytes(numbers.take_list()?)).ok()?;
        lists.push((name, numbers.take_list()?.to_vec()));
    }
    Some(lists)
}
