//! Sweeps, summaries, comparisons, pictures, and the safety of what is written.

mod comparing;
mod files;
mod parts;
mod pictures;
mod rows;

use crate::common::{Run, ecoc_in, folder_with};
use std::path::PathBuf;

const DECAY: &str = "param N = 40, mu = 1\nstates A\nscale N\nA -> 0 at mu\nobserve share = A / N\ninit A = N";
const LINE: &str = "param N = 300, J = 2\nspace line(0..1)\nsites N\nstates G, F\nkernel W = gaussian(0.1)\n\
                    G -> F at J * W[F]\nF -> G at 0.5\ninit F = x < 0.3, G = rest";
const LATTICE: &str = "space lattice(6, 4)\nstates A\nkernel step = nearest\nA -> A via step at 1\nA -> 0 at 0.2\n\
                       init A = 30 * (x < 2)";
const STAND: &str = "param K = 60\nspace plane(0..4, 0..4)\nstates T\nscale K\ntrait T.r in 0.1..0.5\ndrift T.r = 0.5 - r\n\
                     T -> 0 at 0.2\ninit T(r = uniform(0.1, 0.2)) = K";

/// A folder with a small model of each family.
struct Desk {
    folder: tempfile::TempDir,
}

impl Desk {
    fn new() -> Self {
        let models = [("decay.eco", DECAY), ("line.eco", LINE), ("lattice.eco", LATTICE), ("stand.eco", STAND)];
        Self { folder: folder_with(&models) }
    }

    fn run(&self, command: &str) -> Run {
        ecoc_in(self.folder.path(), &command.split_whitespace().collect::<Vec<_>>())
    }

    fn ok(&self, command: &str) -> String {
        let run = self.run(command);
        assert_eq!(run.status, 0, "{command}: {}", run.stderr);
        run.stdout
    }

    fn fails(&self, command: &str, status: i32, words: &str) {
        let run = self.run(command);
        assert!(run.status == status && run.stderr.contains(words), "{command}: {} {}", run.status, run.stderr);
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// The names of the files other than models, sorted.
    fn listing(&self) -> String {
        let entries = std::fs::read_dir(self.folder.path()).unwrap().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> =
            entries.map(|name| name.into_string().unwrap()).filter(|name| !name.ends_with(".eco")).collect();
        names.sort();
        names.join(" ")
    }
}

fn column(csv: &str, name: &str) -> Vec<f64> {
    let mut lines = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let headings = lines.next().unwrap();
    let index = headings.iter().position(|heading| *heading == name).unwrap_or_else(|| panic!("no {name}"));
    lines.map(|cells| cells[index].parse().unwrap()).collect()
}

fn header(csv: &str) -> &str {
    csv.lines().next().unwrap()
}
