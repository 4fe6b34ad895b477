//! Checking the message of a refusal.

use std::fmt::{Debug, Display};

#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T, impl Display>, expected: &str) {
    let message = result.expect_err(expected).to_string();
    assert!(message.contains(expected), "expected `{expected}` in: {message}");
}
