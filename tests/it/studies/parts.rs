use super::{Desk, column};

const STUDIES: [&str; 5] = [
    "simulate decay.eco --until 1 --every 0.2 --seed 1 --replicates 7 --vary N=10,30",
    "simulate decay.eco --until 30 --every 30 --seed 1 --replicates 1100 --set N=1 --stop-when A==0 --quantiles 0.1",
    "simulate decay.eco --until 4 --every 1 --seed 1 --replicates 20 --vary mu=1,2 --quantiles 0.1,0.5",
    "simulate line.eco --until 1 --every 0.5 --seed 1 --replicates 2 --summary",
    "solve lattice.eco --until 1 --every 0.5",
];

#[test]
fn merged_parts_are_one_run_to_the_byte() {
    for (study, fields) in STUDIES.into_iter().zip(["csv", "csv", "csv", "npz", "csv"]) {
        let desk = Desk::new();
        let outputs = |name: &str| format!("--out {name}.out --plot {name}.svg --fields {name}.{fields}");
        desk.ok(&format!("{study} {}", outputs("whole")));
        for index in 1..=3 {
            desk.ok(&format!("{study} --shard {index}/3 --keep-fields --out {index}.part"));
        }
        desk.ok(&format!("merge 2.part 3.part 1.part {}", outputs("merged")));
        for ending in ["out", "out.run.json", "svg", fields] {
            assert!(
                desk.bytes(&format!("whole.{ending}")) == desk.bytes(&format!("merged.{ending}")),
                "{study}: {ending}"
            );
        }
    }
}

#[test]
fn parts_of_a_summary_merge_without_their_rows() {
    let desk = Desk::new();
    let study = "simulate decay.eco --until 1 --every 1 --seed 1 --replicates 1000 --summary";
    for index in 1..=2 {
        desk.ok(&format!("{study} --shard {index}/2 --out {index}.part"));
    }
    assert!(desk.bytes("2.part").len() < 5000);
    assert_eq!(desk.ok("merge 1.part 2.part"), desk.ok(study));
    desk.fails("merge 1.part 2.part --fields f.csv", 2, "--keep-fields");
    desk.fails(&format!("{study} --shard 1/2 --out 1.part --resume"), 0, "holds 500 of 500 runs");
}

#[test]
fn wrong_parts_are_refused() {
    let desk = Desk::new();
    for (name, options) in [("1", "1/2"), ("2", "2/2"), ("third", "2/3"), ("other", "2/2 --set mu=2")] {
        desk.ok(&format!("{} --shard {options} --out {name}", STUDIES[0]));
    }
    let mut bytes = desk.bytes("2");
    desk.write("short", &bytes[..bytes.len() - 1]);
    bytes[1500] ^= 1;
    desk.write("flipped", &bytes);
    desk.write("future", "ecoc-part 99\n{}\n");
    for (parts, words) in [
        ("1", "shard 2/2 is missing"),
        ("1 2 1", "shard 1/2 is given twice"),
        ("1 third", "one of 3, not 2"),
        ("1 other", "from another study"),
        ("1 short", "unfinished or damaged"),
        ("1 flipped", "damaged"),
        ("1 future", "later release"),
        ("1 decay.eco", "not a part"),
        ("1 nothing", "nothing cannot be read"),
    ] {
        desk.fails(&format!("merge {parts} --out all.csv"), 1, words);
    }
    desk.fails("merge 1 2 --out 2", 2, "is an input");
    assert!(!desk.path("all.csv").exists());
}

/// A whole study's part is its journal, so cutting one short gives what a kill at that byte would leave.
#[test]
fn a_study_resumes_from_a_journal_cut_anywhere() {
    for study in STUDIES {
        let desk = Desk::new();
        let whole = desk.ok(study);
        desk.ok(&format!("{study} --shard 1/1 --out journal"));
        let journal = desk.bytes("journal");
        let start = journal.windows(2).position(|pair| pair == b"}\n").unwrap() + 34;
        for eighths in [0, 5, 8] {
            desk.write("a.csv.resume", &journal[..start + (journal.len() - start) * eighths / 8]);
            desk.fails(&format!("{} --out a.csv --resume", study.replace("--seed 1", "")), 0, "holds");
            assert!(desk.text("a.csv") == whole, "{study}: {eighths}");
            assert_eq!(desk.listing(), "a.csv a.csv.run.json journal");
        }
        desk.write("a.csv.resume", &journal);
        desk.fails(
            &format!("{} --out a.csv --resume", study.replace("--until ", "--until 1")),
            1,
            "another study: it has until",
        );
        assert!(desk.bytes("a.csv.resume") == journal);
    }
}

/// A desk with the files that release 0.1.0 wrote, which must open in every later one.
fn format_1() -> Desk {
    let desk = Desk::new();
    for entry in std::fs::read_dir(crate::common::root().join("tests/it/studies/format_1")).unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), desk.folder.path().join(entry.file_name())).unwrap();
    }
    desk
}

#[test]
fn parts_in_format_1_still_merge() {
    let desk = format_1();
    assert_eq!(desk.ok("merge 1.part 2.part --fields merged.csv"), desk.text("rows.csv"));
    assert_eq!(desk.text("merged.csv"), desk.text("fields.csv"));
    let merged = desk.run("merge grid.part --fields merged.csv");
    assert_eq!(merged.stdout, desk.text("grid_rows.csv"));
    assert_eq!(desk.text("merged.csv"), desk.text("grid_fields.csv"));
    assert!(merged.stderr.contains("--grid has no effect"), "{}", merged.stderr);
}

/// Another release may give other rows, so it has to say whose journal this is, and leave it.
#[test]
fn a_journal_in_format_1_still_opens() {
    let desk = format_1();
    let study = "solve grid.eco --until 1 --every 1 --vary mu=0,1 --grid 4 --out half.csv --resume";
    let journal = desk.bytes("half.csv.resume");
    if env!("CARGO_PKG_VERSION") == "0.1.0" {
        desk.fails(study, 0, "holds 1 of 2 runs");
        assert_eq!(column(&desk.text("half.csv"), "A")[..3], [21.0; 3]);
    } else {
        desk.fails(study, 1, "made by ecoc 0.1.0");
        assert!(desk.bytes("half.csv.resume") == journal);
    }
}
