//! The integration tests, as one program so that they link once.

mod analysis;
mod averaging;
mod common;
mod data;
mod equations;
mod faults;
mod generated;
mod language;
mod library;
mod manual;
mod points;
mod sbml;
mod simulate;
mod solve;
mod studies;
