//! Tests of sbml.
