//! The manual's models and commands are run, so that it cannot go stale.

use crate::common::{ecoc, ecoc_in, files_in, folder_with, root};
use std::fs;
use std::path::{Path, PathBuf};

fn pages() -> Vec<PathBuf> {
    [vec![root().join("README.md")], files_in("docs", "md")].concat()
}

/// Each fenced block with the words after its opening fence.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let text = fs::read_to_string(page).unwrap().replace("\\\n", " ");
    let fenced = text.split("\n```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap_or((block, "")));
    fenced.map(|(kind, body)| (kind.to_owned(), body.to_owned())).collect()
}

/// The arguments of a command line that runs ecoc, up to any pipe, redirection or comment.
fn arguments(line: &str) -> Option<Vec<String>> {
    let line = line.trim_start_matches("$ ");
    let rest = line.strip_prefix("ecoc ").or(line.strip_prefix("cargo run --release -- "))?;
    let pieces = rest.split('\'').enumerate().flat_map(|(index, piece)| match index % 2 {
        0 => piece.split_whitespace().collect(),
        _ => vec![piece],
    });
    Some(pieces.take_while(|word| ![">", "|", "&&", "#"].contains(word)).map(str::to_owned).collect())
}

/// A folder that looks like the project's root to a command.
fn scratch() -> tempfile::TempDir {
    let folder = folder_with(&[("model.xml", &ecoc(&["export", "models/sir.eco", "--to", "sbml"]))]);
    for name in ["models", "docs/pictures"] {
        fs::create_dir_all(folder.path().join(name)).unwrap();
    }
    for model in files_in("models", "eco") {
        fs::copy(&model, folder.path().join("models").join(model.file_name().unwrap())).unwrap();
    }
    folder
}

fn run(folder: &Path, arguments: &[String]) -> String {
    let run = ecoc_in(folder, &arguments.iter().map(String::as_str).collect::<Vec<_>>());
    assert_eq!(run.status, 0, "ecoc {}: {}", arguments.join(" "), run.stderr);
    run.stdout
}

/// The same command over a short time, with few replicates.
fn shortened(mut arguments: Vec<String>) -> Vec<String> {
    for (option, value) in [("--until", "0.02"), ("--every", "0.01"), ("--replicates", "2")] {
        if let Some(at) = arguments.iter().position(|word| word == option) {
            arguments[at + 1] = value.to_owned();
        }
    }
    arguments
}

/// A block marked `eco NAME` is saved under that name. What follows a `$` line has to be in its output.
#[test]
fn every_page_runs() {
    for page in pages().into_iter().filter(|page| !page.ends_with("errors.md")) {
        let folder = scratch();
        let in_full = page.ends_with("tutorial.md");
        for (kind, body) in blocks(&page) {
            if let Some(name) = kind.strip_prefix("eco") {
                let name = Some(name.trim()).filter(|name| !name.is_empty()).unwrap_or("unnamed.eco");
                fs::write(folder.path().join(name), &body).unwrap();
                assert_eq!(ecoc::Model::load(folder.path().join(name)).unwrap().warnings(false), "");
            }
            if kind == "toml" {
                continue;
            }

            let mut output = None;
            for line in body.lines() {
                if let Some(arguments) = arguments(line).filter(|arguments| arguments[0] != "merge") {
                    let shown = line.starts_with('$');
                    let arguments = if in_full || shown { arguments } else { shortened(arguments) };
                    let printed = run(folder.path(), &arguments);
                    output = shown.then_some(printed);
                } else if let Some(output) = &output {
                    assert!(
                        line.split('…').all(|piece| output.contains(piece.trim())),
                        "{}: `{line}` is not in\n{output}",
                        page.display()
                    );
                }
            }
        }
    }
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for target in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| target.contains('.'))
        {
            assert!(
                target.contains("://") || page.parent().unwrap().join(target).exists(),
                "{}: {target}",
                page.display()
            );
        }
    }
}

#[test]
fn new_writes_each_gallery_model_with_a_command_that_runs() {
    let folder = folder_with(&[]);
    let listed = ecoc(&["new"]);
    assert_eq!(listed.lines().count(), files_in("models", "eco").len());
    for name in listed.lines().map(|line| line.split(' ').next().unwrap()) {
        assert_eq!(ecoc_in(folder.path(), &["new", name]).status, 0);
        let text = fs::read_to_string(folder.path().join(format!("{name}.eco"))).unwrap();
        let command = text.lines().find_map(|line| arguments(line.strip_prefix("# Try: ")?)).unwrap();
        assert!(!run(folder.path(), &shortened(command)).is_empty() || text.contains("--plot"));
    }
    fs::write(folder.path().join("sir.eco"), "mine").unwrap();
    assert_eq!(ecoc_in(folder.path(), &["new", "sir"]).status, 1);
    assert_eq!(fs::read_to_string(folder.path().join("sir.eco")).unwrap(), "mine");
}

#[test]
fn every_command_has_an_example_and_is_completed() {
    let help = ecoc(&["--help"]);
    let completions = ecoc(&["completions", "bash"]);
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let first_words = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    for command in first_words.filter(|word| !["", "help"].contains(word)) {
        assert!(
            ecoc(&[command, "--help"])
                .split("\nExample")
                .nth(1)
                .is_some_and(|text| text.contains(&format!("ecoc {command}"))),
            "{command}"
        );
        assert!(completions.contains(command));
    }
}
