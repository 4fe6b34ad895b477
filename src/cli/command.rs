//! The command line as a whole, and the list of its commands.

use super::commands::{
    bifurcate, check, clt, compare, completions, dl, equilibria, explain, export, gke, graph, import, merge, new, qsd,
    report, simulate, solve,
};
use clap::CommandFactory;
use ecoc::{Outputs, Result};
use std::path::PathBuf;

/// Exact stochastic simulation and deterministic limits of ecological models, from one .eco file
#[derive(clap::Parser)]
#[command(name = "ecoc", version, max_term_width = 120)]
#[command(
    after_help = "Examples:\n  ecoc new savanna\n  ecoc simulate savanna.eco --until 500\n  ecoc gke savanna.eco\n  \
                  ecoc compare savanna.eco --until 200 --plot savanna.png"
)]
pub struct Command {
    #[command(subcommand)]
    action: Action,
    /// Write the result to a file, and what is needed to repeat it to FILE.run.json
    #[arg(long, global = true, value_name = "FILE", display_order = 100)]
    pub out: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Action {
    New(new::Args),
    Check(check::Args),
    Graph(graph::Args),
    Simulate(simulate::Args),
    Gke(gke::Args),
    Dl(dl::Args),
    Solve(solve::Args),
    Compare(compare::Args),
    Report(report::Args),
    Merge(merge::Args),
    Equilibria(equilibria::Args),
    Bifurcate(bifurcate::Args),
    Qsd(qsd::Args),
    Clt(clt::Args),
    Import(import::Args),
    Export(export::Args),
    Explain(explain::Args),
    Completions(completions::Args),
}

impl Command {
    pub fn run(self, outputs: &Outputs) -> Result<()> {
        match self.action {
            Action::New(args) => new::run(args, outputs),
            Action::Check(args) => check::run(args, outputs),
            Action::Graph(args) => graph::run(args, outputs),
            Action::Simulate(args) => simulate::run(args, outputs),
            Action::Gke(args) => gke::run(args, outputs),
            Action::Dl(args) => dl::run(args, outputs),
            Action::Solve(args) => solve::run(args, outputs),
            Action::Compare(args) => compare::run(args, outputs),
            Action::Report(args) => report::run(args, outputs),
            Action::Merge(args) => merge::run(args, outputs),
            Action::Equilibria(args) => equilibria::run(args, outputs),
            Action::Bifurcate(args) => bifurcate::run(args, outputs),
            Action::Qsd(args) => qsd::run(args, outputs),
            Action::Clt(args) => clt::run(args, outputs),
            Action::Import(args) => import::run(args, outputs),
            Action::Export(args) => export::run(args, outputs),
            Action::Explain(args) => explain::run(args, outputs),
            Action::Completions(args) => completions::run(args, Self::command(), outputs),
        }
    }
}
