//! Tests of averaging.
