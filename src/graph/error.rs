//! Rates, kernels and traits that turn out to be unusable once they are evaluated.

use super::{Graph, KernelId, Symbol, Transition};
use crate::error::{Error, ErrorKind, Fault, Origin, caps};
use crate::expr::{Interval, brief};

/// A `place` is a phrase such as "in patch 2".
#[derive(Debug, thiserror::Error)]
pub enum GraphError {
    #[error(
        "{origin}: the rate of `{title}` is {} at t = {}{}{}",
        rate_fault(*rate), brief(*time), spaced(place), listed(read)
    )]
    BadRate { origin: Origin, title: String, rate: f64, time: f64, place: String, read: Vec<SymbolValue> },

    #[error("{origin}: kernel {kernel} is {} {place}", weight_fault(*weight))]
    BadWeight { origin: Origin, kernel: String, weight: f64, place: String },

    #[error(
        "{origin}: `{title}` sets {name} = {}, which is outside the trait's range {}..{}",
        brief(*value),
        brief(range.low),
        brief(range.high)
    )]
    FixedTraitOutOfRange { origin: Origin, title: String, name: String, value: f64, range: Interval },

    #[error("{origin}: kernel {kernel} covers {} nodes, and the limit is {}", brief(*nodes), brief(caps::STENCIL))]
    TooManyNodes { origin: Origin, kernel: String, nodes: f64 },

    #[error("kernel {kernel} joins {} pairs of patches, and the limit is {}", brief(*pairs), brief(caps::PATCH_PAIRS))]
    TooManyPairs { kernel: String, pairs: f64 },

    #[error(
        "{origin}: the mass of dispersal kernel {kernel} is infinite, or its tail too long to add up; \
         end it with `within R`"
    )]
    EndlessTail { origin: Origin, kernel: String },
}

impl Fault for GraphError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::BadRate { .. } => ErrorKind::Run,
            Self::BadWeight { .. }
            | Self::FixedTraitOutOfRange { .. }
            | Self::TooManyNodes { .. }
            | Self::TooManyPairs { .. }
            | Self::EndlessTail { .. } => ErrorKind::Model,
        }
    }
}

/// Something that a rate read, with the value that it had.
#[derive(Debug)]
pub struct SymbolValue {
    name: String,
    value: f64,
}

fn rate_fault(rate: f64) -> String {
    not_finite(rate).map_or_else(|| format!("negative ({})", brief(rate)), str::to_owned)
}

fn weight_fault(weight: f64) -> &'static str {
    not_finite(weight).unwrap_or("used after `via` but is negative")
}

fn not_finite(value: f64) -> Option<&'static str> {
    if value.is_nan() {
        Some("NaN (not a number)")
    } else if value.is_infinite() {
        Some("infinite")
    } else {
        None
    }
}

fn spaced(place: &str) -> String {
    if place.is_empty() { String::new() } else { format!(" {place}") }
}

fn listed(read: &[SymbolValue]) -> String {
    if read.is_empty() {
        return String::new();
    }
    let values: Vec<String> = read.iter().map(|symbol| format!("{} = {}", symbol.name, brief(symbol.value))).collect();
    format!("; it read {}", values.join(", "))
}

impl Graph {
    /// The error for a rate that is negative, infinite or NaN, with the values that `read` gives for what it reads.
    /// `place` is empty or a phrase such as "in patch 2".
    pub fn bad_rate(
        &self,
        transition: &Transition,
        rate: f64,
        time: f64,
        place: &str,
        mut read: impl FnMut(Symbol) -> f64,
    ) -> Error {
        let mut values = Vec::new();
        for symbol in transition.rate.variables() {
            let value = if let Symbol::Param(parameter) = symbol {
                self.parameters[parameter].values[0]
            } else if symbol == Symbol::Time {
                time
            } else {
                read(symbol)
            };
            values.push(SymbolValue { name: self.name_of(symbol), value });
        }
        let origin = self.cite(transition.line);
        let title = transition.title();
        GraphError::BadRate { origin, title, rate, time, place: place.to_owned(), read: values }.into()
    }

    /// The error for a kernel that is NaN, infinite, or negative where it disperses.
    pub fn bad_weight(&self, kernel: KernelId, weight: f64, place: &str) -> Error {
        let kernel = &self.kernels[kernel];
        let origin = self.cite(kernel.line);
        GraphError::BadWeight { origin, kernel: kernel.name.clone(), weight, place: place.to_owned() }.into()
    }
}
