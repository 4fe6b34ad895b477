//! The files that this run writes. They are checked before it starts, and get their names together once it has
//! succeeded. The list is the process's own, because Ctrl-C has to find it from another thread.

use super::{Failure, Outcome, companion, note};
use crate::output::file::{OutputFile, Target, short};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// What is added to a file's name for its draft, its journal, a journal set aside, and its companion.
pub const DRAFT: &str = "partial";
pub const JOURNAL: &str = "resume";
pub const OLD_JOURNAL: &str = "resume.old";
const COMPANION: &str = "run.json";

struct Outputs {
    main: Target,
    /// Every plain file that may be written or removed.
    claimed: Vec<PathBuf>,
    /// Removed when the run ends, however it does.
    drafts: Vec<PathBuf>,
    /// Removed once the run has succeeded.
    spent: Vec<PathBuf>,
    open_main: Option<OutputFile>,
    finished: Vec<OutputFile>,
}

static OUTPUTS: Mutex<Outputs> = Mutex::new(Outputs {
    main: Target::StandardOutput,
    claimed: Vec::new(),
    drafts: Vec::new(),
    spent: Vec::new(),
    open_main: None,
    finished: Vec::new(),
});

/// Whether something is under way that will save its work when it sees `INTERRUPTED`.
pub static WATCHING: AtomicBool = AtomicBool::new(false);
pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);

fn outputs() -> MutexGuard<'static, Outputs> {
    OUTPUTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Checks that the file of `--out` and any others can be written, and are not one and the same.
pub fn plan(main: Option<PathBuf>, others: [Option<PathBuf>; 2]) -> Outcome {
    let main = main.as_deref().map_or(Ok(Target::StandardOutput), Target::check)?;
    let mut targets = vec![main.clone()];
    targets.extend([JOURNAL, OLD_JOURNAL, COMPANION].iter().filter_map(|suffix| main.beside(suffix)).map(Target::File));
    for path in others.iter().flatten() {
        let target = Target::check(path)?;
        let is_draft_of =
            |one: &Target, other: &Target| other.beside(DRAFT).is_some_and(|draft| Target::File(draft) == *one);
        let clashes = |other: &Target| *other == target || is_draft_of(other, &target) || is_draft_of(&target, other);
        if !matches!(target, Target::Stream(_)) && targets.iter().any(clashes) {
            return Err(Failure::usage(format!("two results would be written to {}", path.display())));
        }
        targets.push(target);
    }
    let drafts = targets.iter().filter_map(|target| target.beside(DRAFT));
    let files =
        targets.iter().filter_map(|target| if let Target::File(path) = target { Some(path.clone()) } else { None });
    let mut outputs = outputs();
    (outputs.claimed, outputs.main) = (files.chain(drafts).collect(), main);
    // Without a handler, Ctrl-C still ends the run and spoils no file; it only leaves drafts behind.
    let _ = ctrlc::set_handler(on_interrupt);
    Ok(())
}

/// Refuses to go on if one of these inputs would be written over.
pub fn protect(inputs: impl IntoIterator<Item = PathBuf>) -> Outcome {
    let outputs = outputs();
    match inputs.into_iter().find(|input| input.canonicalize().is_ok_and(|input| outputs.claimed.contains(&input))) {
        Some(input) => Err(Failure::usage(format!("{} is an input, and would be written over", input.display()))),
        None => Ok(()),
    }
}

pub fn main_target() -> Target {
    outputs().main.clone()
}

/// Starts a file, which has to be handed to [`finish`] if it is to appear.
pub fn create(target: &Target) -> Outcome<OutputFile> {
    let file = OutputFile::open(target, DRAFT, 0)?;
    let mut outputs = outputs();
    outputs.drafts.extend(file.draft().map(Path::to_owned));
    // A reader such as `head` ends the run by stopping, but not one that has files to write.
    Ok(if file.draft().is_none() && !outputs.claimed.is_empty() { file.outlasting_its_reader() } else { file })
}

pub fn create_at(path: &Path) -> Outcome<OutputFile> {
    create(&Target::check(path)?)
}

pub fn finish(mut file: OutputFile) -> Outcome {
    file.sync()?;
    outputs().finished.push(file);
    Ok(())
}

/// Adds to standard output, or to the file of `--out`.
pub fn with_main(write: impl FnOnce(&mut OutputFile) -> io::Result<()>) -> Outcome {
    let open = outputs().open_main.take();
    let mut file = open.map_or_else(|| create(&main_target()), Ok)?;
    write(&mut file).and_then(|()| file.flush())?;
    outputs().open_main = Some(file);
    Ok(())
}

/// Leaves a draft where it is when the run ends.
pub fn spare(draft: &Path) {
    outputs().drafts.retain(|own| own != draft);
}

pub fn remove_on_success(path: PathBuf) {
    outputs().spent.push(path);
}

/// Gives every finished file its name.
pub fn publish() -> Outcome {
    let open = outputs().open_main.take();
    open.map_or(Ok(()), finish)?;
    let main = main_target();
    let is_replaced = outputs().finished.iter().any(|file| *file.target() == main);
    match (main.beside(COMPANION), companion::text()) {
        (Some(path), Some(text)) => {
            let mut file = create(&Target::File(path))?;
            file.write_all(text.as_bytes())?;
            finish(file)?;
        }
        // That of an earlier result would be taken for this one's.
        (Some(path), None) if is_replaced => remove_on_success(path),
        _ => {}
    }
    let mut outputs = outputs();
    std::mem::take(&mut outputs.finished).into_iter().try_for_each(OutputFile::publish)?;
    // The drafts' names are free now, and may already be another run's.
    outputs.drafts = std::mem::take(&mut outputs.spent);
    Ok(())
}

pub fn discard() {
    remove_drafts(&mut outputs());
}

fn remove_drafts(outputs: &mut Outputs) {
    for draft in outputs.drafts.drain(..) {
        if let Err(error) = std::fs::remove_file(&draft)
            && error.kind() != io::ErrorKind::NotFound
        {
            note(&format!("warning: {} could not be removed: {error}", short(&draft).display()));
        }
    }
}

fn on_interrupt() {
    INTERRUPTED.store(true, Ordering::SeqCst);
    // The watcher ends the process itself, unless it is stuck behind a reader that takes no more.
    if WATCHING.load(Ordering::SeqCst) {
        std::thread::sleep(Duration::from_secs(5));
    }
    quit("interrupted");
}

/// Ends the process as Ctrl-C does.
pub fn quit(message: &str) -> ! {
    // Held to the end, so that nothing is published meanwhile.
    let mut outputs = outputs();
    remove_drafts(&mut outputs);
    note(message);
    std::process::exit(130)
}
