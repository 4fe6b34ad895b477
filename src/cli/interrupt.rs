//! Ctrl-C. It ends the process without spoiling a file, but first lets a study save the runs that it has finished.

use super::terminal::{note, note_each};
use ecoc::Outputs;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// What shells give a process that Ctrl-C has ended: 128 and the signal's number.
const EXIT_STATUS: i32 = 130;
/// How long work is given to save itself. It may be stuck behind a reader that takes no more.
const TIME_TO_SAVE: Duration = Duration::from_secs(5);

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
static WORK_WILL_NOTICE: AtomicBool = AtomicBool::new(false);
/// Held by the thread that is ending the process.
static QUITTING: Mutex<()> = Mutex::new(());

pub fn handle_ctrl_c(outputs: Arc<Outputs>) {
    // Without a handler, Ctrl-C still ends the run and spoils no file; it only leaves drafts behind.
    let _ = ctrlc::set_handler(move || {
        IS_INTERRUPTED.store(true, Ordering::SeqCst);
        if WORK_WILL_NOTICE.load(Ordering::SeqCst) {
            std::thread::sleep(TIME_TO_SAVE);
        }
        quit(&outputs, "interrupted");
    });
}

pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Ordering::SeqCst)
}

/// Says whether work is under way that asks [`is_interrupted`], and will itself save and [`quit`].
pub fn set_work_will_notice(will_notice: bool) {
    WORK_WILL_NOTICE.store(will_notice, Ordering::SeqCst);
}

/// Removes the drafts and ends the process, from any thread.
pub fn quit(outputs: &Outputs, message: &str) -> ! {
    let _held_to_the_end = QUITTING.lock();
    note_each(&outputs.clean_up());
    note(message);
    std::process::exit(EXIT_STATUS)
}

/// Keeps the main thread from ending the process in its own way while another is quitting.
pub fn wait_if_quitting() {
    drop(QUITTING.lock());
}
