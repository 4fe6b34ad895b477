//! The spatial state as the numbers of a journal's row. `docs/studies.md` gives the layout.

use ecoc::ndarray::ArrayD;
use ecoc::{Fields, GridAxis, GridFields, Individuals};
use std::io;

const GRID: f64 = 0.0;
const INDIVIDUALS: f64 = 1.0;

pub fn encode(fields: &Fields) -> io::Result<Vec<f64>> {
    let mut numbers = Vec::new();
    let named: Vec<(&String, &Vec<f64>)> = match fields {
        Fields::Grid(grid) => {
            numbers.extend([GRID, grid.values.shape()[0] as f64]);
            put(&mut numbers, grid.values.iter().copied());
            grid.axes.iter().map(|axis| (&axis.name, &axis.points)).collect()
        }
        Fields::Individuals(individuals) => {
            numbers.push(INDIVIDUALS);
            put(&mut numbers, individuals.states.iter().map(|&state| state.into()));
            put(&mut numbers, individuals.ids.iter().map(|&id| id as f64));
            put(&mut numbers, individuals.parents.iter().map(|&id| id as f64));
            individuals.columns.iter().map(|(name, values)| (name, values)).collect()
        }
        _ => return Err(io::Error::other("this kind of spatial state cannot be stored")),
    };
    for (name, values) in named {
        put(&mut numbers, name.bytes().map(f64::from));
        put(&mut numbers, values.iter().copied());
    }
    Ok(numbers)
}

/// None if the numbers are not what [`encode`] gives.
pub fn decode(numbers: &[f64]) -> Option<Fields> {
    match *numbers {
        [GRID, states, ref rest @ ..] => decode_grid(states as usize, rest).map(Fields::Grid),
        [INDIVIDUALS, ref rest @ ..] => decode_individuals(rest).map(Fields::Individuals),
        _ => None,
    }
}

fn decode_grid(states: usize, mut numbers: &[f64]) -> Option<GridFields> {
    let (values, mut grid, mut shape) = (take(&mut numbers)?, GridFields::default(), vec![states]);
    for (name, points) in named(numbers)? {
        let mut axis = GridAxis::default();
        shape.push(points.len());
        (axis.name, axis.points) = (name, points);
        grid.axes.push(axis);
    }
    grid.values = ArrayD::from_shape_vec(shape, values.to_vec()).ok()?;
    Some(grid)
}

fn decode_individuals(mut numbers: &[f64]) -> Option<Individuals> {
    let mut all = Individuals::default();
    all.states = take(&mut numbers)?.iter().map(|&state| state as u16).collect();
    all.ids = take(&mut numbers)?.iter().map(|&id| id as u64).collect();
    all.parents = take(&mut numbers)?.iter().map(|&id| id as u64).collect();
    all.columns = named(numbers)?;
    all.columns.iter().all(|column| column.1.len() == all.states.len()).then_some(all)
}

fn put(numbers: &mut Vec<f64>, list: impl ExactSizeIterator<Item = f64>) {
    numbers.push(list.len() as f64);
    numbers.extend(list);
}

/// The next list, which is stored after its length.
fn take<'a>(numbers: &mut &'a [f64]) -> Option<&'a [f64]> {
    let length = *numbers.split_off_first()? as usize;
    numbers.split_off(..length)
}

fn named(mut numbers: &[f64]) -> Option<Vec<(String, Vec<f64>)>> {
    let mut lists = Vec::new();
    while !numbers.is_empty() {
        let name = String::from_utf8(take(&mut numbers)?.iter().map(|&byte| byte as u8).collect()).ok()?;
        lists.push((name, take(&mut numbers)?.to_vec()));
    }
    Some(lists)
}
