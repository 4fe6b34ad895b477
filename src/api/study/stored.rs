//! The spatial state as plain numbers, for the parts of a study.

use crate::study::{Numbers, take_list};
use crate::{Fields, GridAxis, GridFields, Individuals};
use ndarray::{ArrayD, IxDyn};

const GRID: f64 = 0.0;
const INDIVIDUALS: f64 = 1.0;

impl Fields {
    /// As numbers to store or send. Later releases read them too.
    pub fn encode(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        let named: Vec<(&String, &Vec<f64>)> = match self {
            Self::Grid(grid) => {
                numbers.extend([GRID, grid.values.shape()[0] as f64]);
                put(&mut numbers, grid.values.iter().copied());
                grid.axes.iter().map(|axis| (&axis.name, &axis.points)).collect()
            }
            Self::Individuals(individuals) => {
                numbers.push(INDIVIDUALS);
                put(&mut numbers, individuals.states.iter().map(|&state| state.into()));
                put(&mut numbers, individuals.ids.iter().map(|&id| id as f64));
                put(&mut numbers, individuals.parents.iter().map(|&id| id as f64));
                individuals.columns.iter().map(|(name, values)| (name, values)).collect()
            }
        };
        for (name, values) in named {
            put(&mut numbers, name.bytes().map(f64::from));
            put(&mut numbers, values.iter().copied());
        }
        numbers
    }

    /// Reads back what [`encode`](Self::encode) gave. None if the numbers are something else.
    pub fn decode(encoded: &[f64]) -> Option<Self> {
        let numbers = &mut encoded.iter();
        match *numbers.next()? {
            GRID => {
                let (states, values) = (*numbers.next()? as usize, take_list(numbers, 1)?.to_vec());
                let axes: Vec<_> =
                    named(numbers)?.into_iter().map(|(name, points)| GridAxis { name, points }).collect();
                let shape: Vec<_> = std::iter::once(states).chain(axes.iter().map(|axis| axis.points.len())).collect();
                Some(Self::Grid(GridFields { axes, values: ArrayD::from_shape_vec(IxDyn(&shape), values).ok()? }))
            }
            INDIVIDUALS => {
                let states: Vec<u16> = take_list(numbers, 1)?.iter().map(|&state| state as u16).collect();
                let mut ids = || Some(take_list(numbers, 1)?.iter().map(|&id| id as u64).collect::<Vec<_>>());
                let (ids, parents, columns) = (ids()?, ids()?, named(numbers)?);
                let whole = columns.iter().all(|column| column.1.len() == states.len());
                whole.then_some(Self::Individuals(Individuals { states, ids, parents, columns }))
            }
            _ => None,
        }
    }
}

fn put(numbers: &mut Vec<f64>, list: impl ExactSizeIterator<Item = f64>) {
    numbers.push(list.len() as f64);
    numbers.extend(list);
}

fn named(numbers: &mut Numbers) -> Option<Vec<(String, Vec<f64>)>> {
    let mut lists = Vec::new();
    while numbers.len() > 0 {
        let name = String::from_utf8(take_list(numbers, 1)?.iter().map(|&byte| byte as u8).collect()).ok()?;
        lists.push((name, take_list(numbers, 1)?.to_vec()));
    }
    Some(lists)
}
