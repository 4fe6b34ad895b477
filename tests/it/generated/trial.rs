//! Running ecoc on recipes, with results turned back into pure numbers, and warnings noted.

use super::dice::Dice;
use super::interpreter::Interpreters;
use super::recipe::{Placement, ROWS, Recipe, Space};
use super::render::{Source, decimal, render};
use super::worker::RUNNING;
use ecoc::{Analysis, Average, Fields, Model, Solver, Table, Times};
use std::ops::ControlFlow;
use std::path::Path;

/// Why a check ended without agreement.
#[derive(Clone, Debug)]
pub enum Stop {
    Refused(String),
    Disagreed(String),
    /// A panic, a crash or a hang, which no warning excuses.
    Broke(String),
    /// The model leaves the check nothing to go on, for this reason.
    Undecided(&'static str),
}

pub type Checked<T = ()> = Result<T, Stop>;

impl From<ecoc::Error> for Stop {
    fn from(error: ecoc::Error) -> Self {
        Self::Refused(error.to_string())
    }
}

/// The options of `solve`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Accuracy {
    pub rtol: Option<f64>,
    pub grid: Option<usize>,
    pub trait_grid: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Solution {
    /// The recipe's states and then its observables, in its own order.
    pub rows: Vec<Vec<f64>>,
    /// For each row, each state in each patch; or over the whole space, if that is not made of patches.
    pub unknowns: Vec<Vec<f64>>,
    /// For each row of a lattice, each state's highest node less its lowest.
    pub unevenness: Vec<Vec<f64>>,
    pub warnings: Vec<String>,
}

/// All that a solution depends on.
#[derive(PartialEq)]
struct Problem {
    source: Source,
    times: Times,
    accuracy: Accuracy,
}

/// Results that several checks of one model need.
#[derive(Default)]
pub struct Known {
    solutions: Vec<(Problem, Checked<Solution>)>,
    equilibria: Vec<(Source, Checked<Table>)>,
}

/// One check of one model.
pub struct Trial<'t> {
    pub dice: Dice,
    pub folder: &'t Path,
    pub interpreters: &'t mut Interpreters,
    pub known: &'t mut Known,
    pub warnings: Vec<String>,
    /// Things to count, such as the engines that ran.
    pub marks: Vec<String>,
    /// The last model that was run for its own sake, with its options.
    pub last: String,
}

pub fn times(recipe: &Recipe) -> Times {
    let until = recipe.until * recipe.units.time;
    Times::new(decimal(until), Some(decimal(until / ROWS as f64))).unwrap()
}

pub fn average(recipe: &Recipe) -> Average {
    if recipe.averaged { Average::Poisson } else { Average::None }
}

pub fn average_flag(recipe: &Recipe) -> &'static str {
    if recipe.averaged { "--average poisson" } else { "--average none" }
}

pub struct Column {
    pub name: String,
    /// What a pure number of 1 stands for.
    pub unit: f64,
}

/// The columns of a solution.
pub fn columns(recipe: &Recipe) -> Vec<Column> {
    let mut columns = Vec::new();
    for (index, state) in recipe.states.iter().enumerate() {
        columns.push(Column { name: state.name.clone(), unit: recipe.amount(index) * recipe.places_in_total() });
    }
    for index in 0..recipe.observables.len() {
        columns.push(Column { name: format!("seen{index}"), unit: 1.0 });
    }
    columns
}

/// The rows of a table as those of a [`Solution`].
pub fn pure_rows(recipe: &Recipe, table: &Table) -> Checked<Vec<Vec<f64>>> {
    let mut rows = vec![Vec::new(); table.rows.len()];
    for Column { name, unit } in columns(recipe) {
        let column = table.column(&name).ok_or_else(|| Stop::Disagreed(format!("there is no column {name}")))?;
        for (row, value) in rows.iter_mut().zip(column) {
            row.push(value / unit);
        }
    }
    Ok(rows)
}

impl Accuracy {
    /// The defaults, but for a grid that the recipe asks for.
    pub fn of(recipe: &Recipe) -> Self {
        let grid = match recipe.space {
            Space::Continuous { placement: Placement::Uniform | Placement::Sloping, grid, .. } => grid,
            _ => None,
        };
        Self { rtol: None, grid, trait_grid: recipe.trait_grid }
    }

    fn command(self, recipe: &Recipe) -> String {
        let times = times(recipe);
        let mut command = format!("solve --until {} --every {} {}", times.until(), times.at(1), average_flag(recipe));
        if let Some(rtol) = self.rtol {
            command += &format!(" --rtol {rtol:e}");
        }
        if let Some(cells) = self.grid {
            command += &format!(" --grid {cells}");
        }
        if let Some(cells) = self.trait_grid {
            command += &format!(" --trait-grid {cells}");
        }
        command
    }

    pub fn solver(self, model: &Model, recipe: &Recipe, times: Times) -> Solver {
        let mut solver = Solver::new(model, times).average(average(recipe));
        if let Some(rtol) = self.rtol {
            solver = solver.rtol(rtol);
        }
        if let Some(cells) = self.grid {
            solver = solver.grid(cells);
        }
        if let Some(cells) = self.trait_grid {
            solver = solver.trait_grid(cells);
        }
        solver
    }
}

impl Trial<'_> {
    pub fn load(&mut self, recipe: &Recipe) -> Checked<Model> {
        let source = render(recipe);
        self.last = source.to_string();
        for (name, content) in &source.files {
            std::fs::write(self.folder.join(name), content).unwrap();
        }
        let path = self.folder.join("model.eco");
        std::fs::write(&path, &source.text).unwrap();
        let model = Model::load(path)?;
        let warnings = model.warnings(false);
        if !warnings.is_empty() {
            self.warnings.push(warnings);
        }
        Ok(model)
    }

    /// Says what is about to be done with the model just loaded, so that the campaign can tell if that never ends.
    pub fn announce(&mut self, command: &str) {
        self.last += &format!("# {command}\n");
        println!("\n{RUNNING}{}", serde_json::Value::from(self.last.as_str()));
    }

    /// Keeps the warnings among a table's notes.
    pub fn heed(&mut self, notes: &[String]) {
        self.warnings.extend(notes.iter().filter(|note| note.contains("warning")).cloned());
    }

    /// The same for what a solver says, all of which is a warning but for notes.
    pub fn heed_all(&mut self, notes: &[String]) {
        self.warnings.extend(notes.iter().filter(|note| !note.starts_with("note")).cloned());
    }

    /// Does something that only informs the check, so that its warnings excuse nothing.
    pub fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let warnings = self.warnings.len();
        let last = self.last.clone();
        let result = work(self);
        self.warnings.truncate(warnings);
        self.last = last;
        result
    }

    pub fn solve(&mut self, recipe: &Recipe) -> Checked<Solution> {
        self.solve_to(recipe, Accuracy::of(recipe))
    }

    pub fn solve_to(&mut self, recipe: &Recipe, accuracy: Accuracy) -> Checked<Solution> {
        let problem = Problem { source: render(recipe), times: times(recipe), accuracy };
        let last = format!("{}# {}\n", problem.source, accuracy.command(recipe));
        let result = match self.known.solutions.iter().find(|(known, _)| *known == problem) {
            Some((_, result)) => result.clone(),
            None => {
                let result = self.aside(|trial| trial.integrate(recipe, accuracy));
                self.known.solutions.push((problem, result.clone()));
                result
            }
        };
        self.last = last;
        let solution = result?;
        self.warnings.extend(solution.warnings.iter().cloned());
        Ok(solution)
    }

    pub fn equilibria(&mut self, recipe: &Recipe) -> Checked<Table> {
        let model = self.load(recipe)?;
        self.announce(&format!("equilibria {}", average_flag(recipe)));
        let source = render(recipe);
        let result = match self.known.equilibria.iter().find(|(known, _)| *known == source) {
            Some((_, result)) => result.clone(),
            None => {
                let result = Analysis::new(&model).average(average(recipe)).equilibria().map_err(Stop::from);
                self.known.equilibria.push((source, result.clone()));
                result
            }
        };
        result.inspect(|table| self.heed(&table.notes))
    }

    fn integrate(&mut self, recipe: &Recipe, accuracy: Accuracy) -> Checked<Solution> {
        let known = self.warnings.len();
        let model = self.load(recipe)?;
        self.announce(&accuracy.command(recipe));
        let has_patches = matches!(recipe.space, Space::Patches(_));
        let solver = accuracy
            .solver(&model, recipe, times(recipe))
            .fields(has_patches || matches!(recipe.space, Space::Lattice { .. }));
        let mut table = Table::new(solver.columns());
        let mut unknowns: Vec<Vec<f64>> = Vec::new();
        let notes = solver.run(|row| {
            table.rows.push(row.values.iter().map(|&value| value.into()).collect());
            if let Some(Fields::Grid(fields)) = row.fields {
                let mut values = Vec::new();
                for (index, state) in recipe.states.iter().enumerate() {
                    let declared = model.states().iter().position(|name| *name == state.name).unwrap();
                    let by_place = fields.values.index_axis(ecoc::ndarray::Axis(0), declared);
                    values.extend(by_place.iter().map(|value| value / recipe.amount(index)));
                }
                unknowns.push(values);
            }
            ControlFlow::Continue(())
        })?;
        self.heed_all(&notes);
        let warnings = self.warnings[known..].to_vec();
        let rows = pure_rows(recipe, &table)?;
        let mut unevenness = Vec::new();
        if !has_patches {
            let range = |nodes: &[f64]| {
                let highest = nodes.iter().copied().fold(0.0, f64::max);
                let lowest = nodes.iter().copied().fold(f64::INFINITY, f64::min);
                highest - lowest
            };
            unevenness =
                unknowns.iter().map(|row| row.chunks(row.len() / recipe.states.len()).map(range).collect()).collect();
            unknowns = rows.iter().map(|row| row[..recipe.states.len()].to_vec()).collect();
        }
        Ok(Solution { rows, unknowns, unevenness, warnings })
    }
}
