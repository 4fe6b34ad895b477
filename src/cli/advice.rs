//! How the library's advice reads on a command line.

use ecoc::Advice;

/// Such as `ecoc solve --sd`, or `--trait-grid 512`.
pub fn as_command_line(advice: &Advice) -> String {
    let mut words = Vec::new();
    if let Some(command) = advice.command {
        words.push(format!("ecoc {command}"));
    }
    for (name, value) in &advice.options {
        words.push(format!("--{}", name.replace('_', "-")));
        if let Some(value) = value {
            words.push(value.clone());
        }
    }
    words.join(" ")
}
