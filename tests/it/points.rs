//! Tests of points.
