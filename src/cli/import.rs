//! `ecoc import`.

use super::options::ModelOptions;
use super::{Outcome, print};

/// Translate an SBML model into .eco text
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc import model.xml > model.eco")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(args: Args) -> Outcome {
    let text = ecoc::import_sbml(&args.model.model)?;
    let settings = &args.model.settings.set;
    if !settings.is_empty() {
        // Refuses settings that the model does not have.
        args.model.load()?;
    }
    print(&text.lines().map(|line| with_setting(line, settings)).collect::<Vec<_>>().join("\n"))
}

/// Imported text has each parameter on a line of its own.
fn with_setting(line: &str, settings: &[(String, Vec<f64>)]) -> String {
    let setting = line.strip_prefix("param ").and_then(|rest| rest.split(' ').next()).and_then(|written| {
        let (_, values) = settings.iter().rfind(|(name, _)| name == written.trim_matches('`'))?;
        Some(format!("param {written} = {:?}", values[0]))
    });
    setting.unwrap_or_else(|| line.into())
}
