//! Long-run analyses of a model.
