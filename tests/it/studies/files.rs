use super::Desk;

const RUN: &str = "simulate decay.eco --until 1";

#[test]
fn the_companion_repeats_the_run() {
    let desk = Desk::new();
    for command in
        [&format!("{RUN} --set mu=1/3 --replicates 3 --method direct"), "compare decay.eco --until 1", "gke line.eco"]
    {
        desk.ok(&format!("{command} --out first"));
        let first = desk.text("first");
        let record: serde_json::Value = serde_json::from_str(&desk.text("first.run.json")).unwrap();
        assert_eq!(record["format_version"], 1);
        assert_eq!(record["ecoc"], env!("CARGO_PKG_VERSION"));
        let again = Desk { folder: tempfile::tempdir().unwrap() };
        again.write(record["model_file"].as_str().unwrap(), record["model_text"].as_str().unwrap());
        let words: Vec<&str> =
            record["command"].as_array().unwrap()[1..].iter().map(|word| word.as_str().unwrap()).collect();
        let printed = again.ok(&words.join(" "));
        assert_eq!(if printed.is_empty() { again.text("first") } else { printed }, first);
    }
}

#[test]
fn a_companion_does_not_outlive_its_result() {
    let desk = Desk::new();
    desk.ok(&format!("{RUN} --out a.csv"));
    desk.ok("dl --expr U --at U=1 --out a.csv");
    assert_eq!(desk.listing(), "a.csv");
}

#[test]
fn an_archive_has_its_version_and_keeps_namesakes_apart() {
    let desk = Desk::new();
    desk.write("named.eco", "param replicate = 1\nspace patches(2)\nstates A\n0 -> A at replicate");
    desk.ok("simulate named.eco --until 0 --vary replicate=5,6 --fields a.npz");
    let bytes = desk.bytes("a.npz");
    // Arrays are stored as they are, after a header that ends in a line break.
    let array = |name: &str| {
        let find = |from: usize, text: &[u8]| {
            from + bytes[from..].windows(text.len()).position(|window| window == text).unwrap()
        };
        let entry = find(0, name.as_bytes());
        let header = find(entry, b"descr");
        let line_break = find(header, b"\n");
        &bytes[line_break + 1..]
    };
    assert!(array("format_version.npy").starts_with(&1_i64.to_le_bytes()));
    assert!(array("replicate_.npy").starts_with(&[5.0, 6.0].map(f64::to_le_bytes).concat()));
    assert!(array("replicate.npy").starts_with(&[1.0, 1.0].map(f64::to_le_bytes).concat()));
}

#[test]
fn a_failure_leaves_earlier_files_as_they_were() {
    let desk = Desk::new();
    desk.write("late.eco", "states A\n0 -> A at 500 * (1 - t)");
    let names = ["a.csv", "a.svg", "f.csv"];
    for name in names {
        desk.write(name, "precious");
    }
    desk.fails("simulate late.eco --until 5 --out a.csv --plot a.svg --fields f.csv", 1, "negative");
    for name in names {
        assert_eq!(desk.text(name), "precious", "{name}");
    }
    assert_eq!(desk.listing(), "a.csv a.svg f.csv");
}

#[test]
fn inputs_are_never_written_over() {
    let desk = Desk::new();
    desk.write("p.csv", "area\n1\n2\n");
    desk.write("patches.eco", "space patches(\"p.csv\")\nstates A\n0 -> A at area");
    desk.fails("simulate patches.eco --until 1 --fields ./p.csv", 2, "p.csv is an input");
    desk.fails("gke patches.eco --out p.csv", 2, "p.csv is an input");
    desk.fails("import decay.eco --out decay.eco", 2, "decay.eco is an input");
    desk.fails(&format!("{RUN} --out a.csv --fields ./a.csv"), 2, "two results");
    desk.fails(&format!("{RUN} --out a.partial --fields a"), 2, "two results");
    assert_eq!(desk.text("p.csv"), "area\n1\n2\n");
    assert_eq!(desk.listing(), "p.csv");
}

#[test]
fn a_bad_path_is_found_before_the_run() {
    let desk = Desk::new();
    let endless = format!("{RUN} --replicates 1e15 --summary");
    desk.fails(&format!("{endless} --plot nowhere/a.png"), 1, "there is no folder nowhere");
    desk.fails(&format!("{endless} --out ."), 1, "it is a folder");
}

#[cfg(unix)]
mod unix {
    use super::{Desk, RUN};
    use std::io::Read;
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::process::{Child, Command, Stdio};

    fn start(desk: &Desk, command: &str) -> Child {
        let mut program = Command::new(env!("CARGO_BIN_EXE_ecoc"));
        program.args(command.split_whitespace()).current_dir(desk.folder.path());
        program.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    #[test]
    fn links_are_followed_and_devices_written_directly() {
        let desk = Desk::new();
        let run = format!("{RUN} --seed 1");
        let rows = desk.ok(&run);
        assert_eq!(desk.ok(&format!("{run} --out /dev/stdout")), rows);
        assert_eq!(desk.ok(&format!("{run} --out /dev/null --fields /dev/null")), "");
        desk.write("real.csv", "old");
        std::fs::set_permissions(desk.path("real.csv"), PermissionsExt::from_mode(0o640)).unwrap();
        symlink("real.csv", desk.path("link.csv")).unwrap();
        symlink("decay.eco", desk.path("trap.csv")).unwrap();
        desk.ok(&format!("{run} --out link.csv"));
        assert!(desk.path("link.csv").is_symlink() && desk.text("real.csv") == rows);
        assert_eq!(desk.path("real.csv").metadata().unwrap().permissions().mode() & 0o777, 0o640);
        desk.fails(&format!("{run} --out trap.csv"), 2, "is an input");
        if cfg!(target_os = "linux") {
            desk.fails(&format!("{run} --out /dev/full"), 1, "/dev/full cannot be written");
        }
    }

    #[test]
    fn a_closed_pipe_ends_the_run_quietly() {
        let desk = Desk::new();
        let mut child = start(&desk, &format!("{RUN} --seed 1 --replicates 1e12"));
        child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.success() && ended.stderr.is_empty());
    }

    #[test]
    fn a_closed_pipe_does_not_cost_the_files() {
        let desk = Desk::new();
        let run = format!("{RUN} --seed 1 --every 1e-4");
        desk.ok(&format!("{run} --plot whole.svg"));
        let mut child = start(&desk, &format!("{run} --plot a.svg"));
        child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        assert!(child.wait().unwrap().success() && desk.bytes("a.svg") == desk.bytes("whole.svg"));
    }

    #[test]
    fn ctrl_c_keeps_the_finished_rows_and_says_where() {
        let desk = Desk::new();
        let study = format!("{RUN} --every 1 --set N=3000 --seed 1 --replicates");
        desk.write("a.csv", "precious");
        let child = start(&desk, &format!("{study} 1e12 --out a.csv"));
        while !desk.path("a.csv.partial").metadata().is_ok_and(|draft| draft.len() > 200) {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        desk.fails(&format!("{study} 2 --out a.csv"), 1, "another run is writing it");
        assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
        let ended = child.wait_with_output().unwrap();
        let message = String::from_utf8(ended.stderr).unwrap();
        assert_eq!(ended.status.code(), Some(130));
        assert!(message.contains("a.csv.partial") && message.contains("--resume"), "{message}");
        let kept = desk.text("a.csv.partial");
        assert!(kept.ends_with('\n') && kept.starts_with(&desk.ok(&format!("{study} 2"))));
        assert_eq!(desk.text("a.csv"), "precious");
        assert_eq!(desk.listing(), "a.csv a.csv.partial a.csv.resume");
    }
}
