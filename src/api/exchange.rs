//! SBML in and out.
