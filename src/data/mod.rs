//! Reading text, tables, rasters and SBML. Knows nothing of engines.
