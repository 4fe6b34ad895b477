//! The simulators against the limit, and against each other.

use super::finite::{has_neighbours, sized, tamed, with_narrow_start};
use crate::generated::agreement::{allow_for, peak, worst};
use crate::generated::recipe::{Nudge, Recipe, Space};
use crate::generated::trial::{Checked, Column, Stop, Trial, columns, pure_rows, times};
use ecoc::{Method, Simulator, Solver};

/// Indexed by replicate, row and column.
type Runs = Vec<Vec<Vec<f64>>>;

fn simulate(recipe: &Recipe, trial: &mut Trial, method: Method, replicates: u64) -> Checked<Runs> {
    let model = trial.load(recipe)?;
    let times = times(recipe);
    let seed = trial.dice.seed();
    let options = format!("--every {} --method {method:?} --replicates {replicates} --seed {seed}", times.at(1));
    trial.announce(&format!("simulate --until {} {}", times.until(), options.to_lowercase()));
    let simulator = Simulator::new(&model, times).seed(seed).threads(1).method(method);
    let mut table = ecoc::Table::new(model.columns());
    let statistics = simulator.run(1..=replicates, |sample| {
        table.rows.push(sample.row.values.iter().map(|&value| value.into()).collect());
        std::ops::ControlFlow::Continue(())
    })?;
    if method == Method::Auto {
        for (engine, _) in &statistics.engines {
            trial.marks.push(format!("runs of auto on {:?} that used {engine}", recipe.family).to_lowercase());
        }
    } else if statistics.engines.iter().any(|(engine, _)| *engine != "direct") {
        return Err(Stop::Disagreed(format!("the direct method ran as {:?}", statistics.engines)));
    }
    trial.warnings.extend(statistics.warnings);
    Ok(pure_rows(recipe, &table)?.chunks(times.rows()).map(<[_]>::to_vec).collect())
}

const REPLICATES: u64 = 8;
/// A mean has met the limit if it is within so many standard errors and this share of its column's peak.
const ERRORS: f64 = 4.0;
const SHARE: f64 = 0.02;

/// The mean of a few large replicates against `solve`, at growing sizes until they meet. Finite size shows as a gap
/// that shrinks, or as one that noise of the same size opens in the equations.
pub fn limit(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let tame = with_narrow_start(tamed(recipe, trial)?);
    let sizes = if has_neighbours(recipe) {
        vec![200, 800, 3200]
    } else {
        [4000, 32_000, 256_000].map(|size| size / tame.places()).to_vec()
    };
    let mut earlier: Vec<Vec<f64>> = Vec::new();
    for (stage, &size) in sizes.iter().enumerate() {
        let mut large = sized(&tame, size);
        if let Space::Continuous { grid: Some(cells), .. } = &mut large.space {
            *cells <<= stage;
        }
        large.trait_grid = if stage > 0 && tame.space == Space::Mixed { None } else { Some(48 << stage) };
        trial.warnings.clear();
        let expected = trial.solve(&large)?.rows;
        let runs = simulate(&large, trial, Method::Auto, REPLICATES)?;
        let mut means = expected.clone();
        let mut allowed = expected.clone();
        for row in 0..expected.len() {
            for column in 0..expected[row].len() {
                let (mean, error) = mean_and_error(runs.iter().map(|run| run[row][column]));
                // An observable may take a root, and so magnify the lack of a few individuals.
                let few = 3.0 / size as f64;
                let grain = if column < recipe.states.len() { few } else { few.sqrt() };
                means[row][column] = mean;
                allowed[row][column] = ERRORS * error + SHARE * peak(&expected, column) + grain;
            }
        }
        if worst(&expected, &means, &allowed).is_none() {
            return Ok(());
        }
        if stage > 0 {
            for seed in 0..6 {
                let trickle = if seed % 2 == 0 { 0.0 } else { 1.0 / size as f64 };
                let nudge = Nudge { seed, size: 1.0 / (size as f64).sqrt(), trickle };
                allow_for(nudge, 2.0, &large, trial, &mut allowed);
                if worst(&expected, &means, &allowed).is_none() {
                    return Err(Stop::Undecided("it is sensitive to noise at the size simulated"));
                }
            }
        }
        let (row, column) = worst(&expected, &means, &allowed).unwrap();
        let gap = means[row][column] - expected[row][column];
        if stage == sizes.len() - 1 {
            if gap.abs() < 0.75 * earlier[row][column].abs() || gap.abs() < 1.5 * allowed[row][column] {
                return Err(Stop::Undecided("its gap from the limit is small or still shrinking"));
            }
            return Err(Stop::Disagreed(format!(
                "in row {row}, the mean of {} is {gap:.4} ± {:.4} from the limit's {:.4}; at a smaller size, {:.4}",
                columns(recipe)[column].name,
                allowed[row][column],
                expected[row][column],
                earlier[row][column]
            )));
        }
        earlier = means
            .iter()
            .zip(&expected)
            .map(|(means, row)| means.iter().zip(row).map(|(a, b)| a - b).collect())
            .collect();
    }
    unreachable!("the last size decides")
}

/// `solve --sd` against the spread of replicates, at growing sizes until they meet.
pub fn spread(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let tame = with_narrow_start(tamed(recipe, trial)?);
    let mut complaint = String::new();
    for (size, replicates) in [(3000, 60), (30_000, 200), (300_000, 400)] {
        let large = sized(&tame, size / tame.places());
        trial.warnings.clear();
        let model = trial.load(&large)?;
        trial.announce(&format!("solve --until {} --sd", times(&large).until()));
        let table = Solver::new(&model, times(&large)).sd(true).table()?;
        trial.heed_all(&table.notes);
        let runs = simulate(&large, trial, Method::Auto, replicates)?;
        complaint.clear();
        for (column, Column { name, unit }) in columns(&large).iter().enumerate().take(large.states.len()) {
            for (row, expected) in table.column(&format!("{name}_sd")).unwrap().iter().map(|sd| sd / unit).enumerate() {
                let (mean, _) = mean_and_error(runs.iter().map(|run| run[row][column]));
                let (variance, error) = mean_and_error(runs.iter().map(|run| (run[row][column] - mean).powi(2)));
                // The theorem says nothing of a handful of individuals, nor of a spread as wide as the population.
                let is_covered = mean * size as f64 > 100.0 && expected < 0.1 * mean;
                let allowed = ERRORS * error + 0.2 * expected.powi(2) + (5.0 / size as f64).powi(2);
                if expected.is_nan() || (is_covered && (variance - expected.powi(2)).abs() > allowed) {
                    complaint = format!(
                        "in row {row}, {name} has the sd {:.3e}, and `--sd` gives {expected:.3e}",
                        variance.sqrt()
                    );
                }
            }
        }
        if complaint.is_empty() || !trial.warnings.is_empty() {
            break;
        }
    }
    if complaint.is_empty() { Ok(()) } else { Err(Stop::Disagreed(complaint)) }
}

fn mean_and_error(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (mean, (variance / count).sqrt())
}

/// Each round multiplies the replicates and has a threshold for the score, which chance passes with a probability under
/// 2·exp(−threshold²/2) whatever the law. Only a model that fails one round gets the next.
const ROUNDS: [(u64, f64); 3] = [(1, 3.0), (5, 4.0), (25, 6.0)];

/// `auto` against `direct`, in the mean and the spread of every column. The size decides which engine `auto` takes.
pub fn engines(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let tame = tamed(recipe, trial)?;
    let (size, replicates) = match tame.space {
        _ if has_neighbours(recipe) => trial.dice.pick(&[(12, 200), (30, 100), (100, 30)]),
        Space::Lattice { .. } => trial.dice.pick(&[(2, 150), (10, 40)]),
        _ => trial.dice.pick(&[(5, 400), (40, 150), (1000 / tame.places(), 30)]),
    };
    let small = sized(&tame, size);
    let mut complaint = String::new();
    for (multiple, threshold) in ROUNDS {
        let direct = simulate(&small, trial, Method::Direct, multiple * replicates)?;
        let auto = simulate(&small, trial, Method::Auto, multiple * replicates)?;
        // Rounding a start or an intervention changes both methods alike.
        trial.warnings.clear();
        let (score, account) = greatest_score(&small, &auto, &direct);
        if score < threshold {
            return Ok(());
        }
        complaint = format!("{account} differs between auto and direct by {score:.1} standard errors");
    }
    Err(Stop::Disagreed(complaint))
}

/// The greatest score of any row and column, and words for where it is.
fn greatest_score(recipe: &Recipe, auto: &Runs, direct: &Runs) -> (f64, String) {
    let mut greatest = 0.0;
    let mut account = String::new();
    for row in 0..auto[0].len() {
        for (column, Column { name, .. }) in columns(recipe).iter().enumerate() {
            // Single precision, since engines may add up a total in different orders.
            let read = |run: &Vec<Vec<f64>>| f64::from(run[row][column] as f32);
            let (centre, _) = mean_and_error(auto.iter().chain(direct).map(read));
            let pairs = || auto.iter().map(read).zip(direct.iter().map(read));
            let of_mean = score(pairs().map(|(one, other)| one - other));
            let of_spread = score(pairs().map(|(one, other)| (one - centre).abs() - (other - centre).abs()));
            for (score, what) in [(of_mean, "mean"), (of_spread, "spread")] {
                if score > greatest {
                    greatest = score;
                    account = format!("in row {row}, the {what} of {name}");
                }
            }
        }
    }
    (greatest, account)
}

/// If the two laws are the same, each difference is as likely to have either sign, and this has tails no heavier than a
/// normal's (Hoeffding's inequality).
fn score(differences: impl Iterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut squares = 0.0;
    for difference in differences {
        sum += difference;
        squares += difference * difference;
    }
    if squares > 0.0 { sum.abs() / f64::sqrt(squares) } else { 0.0 }
}
