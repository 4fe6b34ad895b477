//! The options of the simulator.

use super::values::{number, probability};
use ecoc::{Method, Model, Simulator, Times};

#[derive(clap::Args)]
pub struct SimulatorOptions {
    /// The seed of the random numbers [default: drawn, and shown]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// How events are drawn; both ways are exact
    #[arg(long, default_value = "auto")]
    method: MethodChoice,
    /// A fixed step for traits [default: each path takes the steps that it needs]
    #[arg(long, value_name = "STEP", value_parser = number)]
    dt: Option<f64>,
    /// Summarise, with these quantiles too, as in 0.05,0.5,0.95
    #[arg(long, value_name = "P,…", value_delimiter = ',', value_parser = probability)]
    pub quantiles: Vec<f64>,
    /// Show the number of events, the seconds taken and the method
    #[arg(long)]
    pub stats: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodChoice {
    /// The fastest engine that suits the model
    Auto,
    /// Gillespie's direct method: the plain reference
    Direct,
}

impl SimulatorOptions {
    /// It has yet to be given its seed.
    pub fn simulator(&self, model: &Model, times: Times) -> Simulator {
        let mut simulator = Simulator::new(model, times).method(match self.method {
            MethodChoice::Auto => Method::Auto,
            MethodChoice::Direct => Method::Direct,
        });
        if let Some(dt) = self.dt {
            simulator = simulator.dt(dt);
        }
        simulator
    }
}
