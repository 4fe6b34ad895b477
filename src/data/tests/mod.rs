//! Each way of saving a file gives what the clean file does, or a message that names the cause and place.

mod matrices;
mod rasters;
mod tables;
mod text;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: crate::Result<T>, expected: &str) {
    let message = result.expect_err(expected).to_string();
    assert!(message.contains(expected), "expected `{expected}` in: {message}");
}
