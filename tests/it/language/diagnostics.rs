use crate::common::{ecoc, ecoc_in, files_in, root};
use ecoc::Model;

/// A new case is a new file in `tests/bad`.
#[test]
fn bad_models() {
    for path in files_in("tests/bad", "eco") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let run = ecoc_in(path.parent().unwrap(), &["check", &format!("{name}.eco")]);
        assert_eq!(run.status, i32::from(name != "warnings"), "{name}");
        insta::assert_snapshot!(name, run.stderr);
    }
}

#[test]
fn each_example_in_the_manual_gives_its_code() {
    let manual = std::fs::read_to_string(root().join("docs/errors.md")).unwrap();
    let examples: Vec<&str> = manual.split("```eco ").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert_eq!(examples.len(), 21);
    for (code, text) in examples.iter().map(|example| example.split_once('\n').unwrap()) {
        let said = Model::parse(text).map_or_else(|error| error.to_string(), |model| model.warnings(false));
        assert!(said.starts_with(&format!("[{code}]")), "{code}: {said}");
        assert!(ecoc(&["explain", &code.to_lowercase()]).contains(text));
    }
}

#[test]
fn a_wrong_call_exits_with_two() {
    for call in [&["check", "models/ring.eco", "--set", "sigmma=1"][..], &["explain", "E999"], &["check"]] {
        assert_eq!(ecoc_in(root(), call).status, 2);
    }
    assert!(ecoc_in(root(), &["check", "models/ring.eco", "--set", "sigmma=1"]).stderr.contains("did you mean sigma?"));
}

#[test]
fn the_gallery_is_clean() {
    for path in files_in("models", "eco") {
        let model = Model::load(&path).unwrap();
        assert_eq!(model.warnings(false), "", "{}", path.display());
        assert!(model.text().starts_with("# ") && model.text().contains("\n# Try: ecoc "), "{}", path.display());
    }
}

#[test]
fn the_rate_graph_in_each_format() {
    for format in ["text", "dot", "json"] {
        insta::assert_snapshot!(format!("graph_{format}"), ecoc(&["graph", "models/boxes.eco", "--format", format]));
    }
    insta::assert_snapshot!("graph_of_sites", ecoc(&["graph", "models/front_pinning.eco"]));
    insta::assert_snapshot!(
        "check",
        ["savanna", "ring", "contact"].map(|name| ecoc(&["check", &format!("models/{name}.eco")])).join("\n")
    );
}
