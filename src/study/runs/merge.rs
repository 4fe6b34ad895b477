//! Joins the parts of a sharded study, by replaying them in order.

use super::case_picture::PictureCollector;
use super::collector::{Collector, Destination};
use super::error::{MOST_NAMED, StoredStudyError, StudyDifference};
use super::journal::Journal;
use super::plan::KeptFields;
use super::shard::Shard;
use crate::api::Model;
use crate::error::Result;
use crate::output::outputs::Outputs;
use crate::output::provenance::Provenance;
use crate::output::table::TableFormat;
use crate::study::error::StudyError;
use crate::study::plot::Plot;
use crate::study::results::StudyResults;
use std::path::{Path, PathBuf};

/// Joins the parts that the [shards](crate::Study::shard) of a study wrote into exactly what one run would have given.
///
/// Parts that are missing, doubled, unfinished, damaged or from another study are an error.
///
/// ```
/// use ecoc::{Merge, Model, Outputs, Shard, Simulator, Study, Times};
/// # let folder = tempfile::tempdir().unwrap();
/// # let folder = folder.path();
/// let model = Model::parse("states A\n A -> 0 at 1\n init A = 100")?;
/// let study = Study::of_simulations(&Simulator::new(&model, Times::new(1.0, None)?).seed(1)).replicates(10);
/// let parts = [folder.join("1.part"), folder.join("2.part")];
/// for (index, part) in (1..).zip(&parts) {
///     let outputs = Outputs::new(part)?;
///     study.clone().shard(Shard::new(index, 2)?).write(&outputs, None, &())?;
///     outputs.publish()?;
/// }
/// assert_eq!(Merge::new(&parts).run()?.table, study.run(&())?.table);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Merge {
    parts: Vec<PathBuf>,
    plot: Option<Plot>,
}

impl Merge {
    /// The files of the parts, in any order.
    pub fn new(parts: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self { parts: parts.into_iter().map(|part| part.as_ref().to_owned()).collect(), plot: None }
    }

    /// Draws a picture too. That needs the model's data files, where the shards had them.
    pub fn plot(self, plot: Plot) -> Self {
        Self { plot: Some(plot), ..self }
    }

    /// Gives what [`Study::run`](crate::Study::run) would have.
    pub fn run(&self) -> Result<StudyResults> {
        self.join(Destination::Memory)
    }

    /// Writes what [`Study::write`](crate::Study::write) would have.
    pub fn write(&self, outputs: &Outputs, format: Option<TableFormat>) -> Result<StudyResults> {
        self.join(Destination::Files { outputs, format })
    }

    fn join(&self, destination: Destination) -> Result<StudyResults> {
        let protect = |inputs: &[PathBuf]| destination.outputs().map_or(Ok(()), |outputs| outputs.protect(inputs));
        protect(&self.parts)?;
        let mut parts: Vec<Journal> = self.parts.iter().map(|path| Journal::open(path)).collect::<Result<_>>()?;
        parts.sort_by_key(|part| part.shard.index);
        let first = parts.first().ok_or(StudyError::NoParts)?;
        for part in &parts {
            check_part(part, first)?;
        }
        check_each_shard_once(&parts, first.shard.of)?;

        let plan = &first.plan;
        protect(&[plan.provenance.model_file.clone().into()])?;
        let mut picture = None;
        if let Some(plot) = &self.plot {
            let model = model_of(&plan.provenance)?;
            protect(&model.inputs())?;
            picture = Some(PictureCollector::new(plot, plan, &model)?);
        }
        let needs_fields = destination.takes_fields() || picture.as_ref().is_some_and(PictureCollector::needs_fields);
        if needs_fields && plan.fields != KeptFields::All {
            return Err(StudyError::PartsWithoutFields.into());
        }

        if let Some(outputs) = destination.outputs() {
            outputs.set_companion(Some(plan.companion()));
        }
        let mut collector = Collector::new(plan, destination, picture)?;
        for part in &parts {
            part.replay(&mut |entry| collector.see(entry))?;
        }
        collector.finish()
    }
}

/// Refuses a part that is unfinished, or is not of the same study as the first.
fn check_part(part: &Journal, first: &Journal) -> Result<()> {
    let path = part.path.clone();
    let other_split = (part.shard.of != first.shard.of)
        .then_some(StudyDifference::ShardCount { found: part.shard.of, expected: first.shard.of });
    if let Some(difference) = first.plan.difference(&part.plan).or(other_split) {
        return Err(StoredStudyError::PartOfAnotherStudy { path, first: first.path.clone(), difference }.into());
    }
    if !part.is_complete() {
        return Err(StoredStudyError::UnfinishedPart { path, shard: part.shard }.into());
    }
    Ok(())
}

/// The parts are in the order of their shards, of which there should be `of`.
fn check_each_shard_once(parts: &[Journal], of: u64) -> Result<()> {
    if let Some([one, other]) = parts.array_windows().find(|[one, other]| one.shard == other.shard) {
        let twice =
            StoredStudyError::ShardGivenTwice { shard: one.shard, one: one.path.clone(), other: other.path.clone() };
        return Err(twice.into());
    }
    let is_missing = |index: &u64| parts.binary_search_by_key(index, |part| part.shard.index).is_err();
    let named: Vec<u64> = (1..=of).filter(is_missing).take(MOST_NAMED).collect();
    match of - parts.len() as u64 {
        0 => Ok(()),
        1 => Err(StoredStudyError::ShardMissing { shard: Shard { index: named[0], of } }.into()),
        missing => Err(StoredStudyError::ShardsMissing { missing, of, named }.into()),
    }
}

/// From its file if that is still as it was, since data files are found from there; otherwise from the parts' copy.
fn model_of(provenance: &Provenance) -> Result<Model> {
    let parameters = provenance.parameters();
    if let Ok(model) = Model::load_with(&provenance.model_file, &parameters)
        && model.text() == provenance.model_text
    {
        return Ok(model);
    }
    let from_copy = Model::parse(&provenance.model_text).and_then(|model| model.with_all(&parameters));
    from_copy.map_err(|cause| StoredStudyError::ModelNotFound { file: provenance.model_file.clone(), cause }.into())
}
