//! Data files as models see them. The readers' own tests, form by form, are in `src/data/tests`.

use crate::common::{ecoc_in, folder_with};
use ecoc::Model;

const MODEL: &str = "# Größe der Flächen\nspace patches(\"p.csv\")\nstates A\nA -> 0 at area\ninit A = 1\n";

#[test]
fn a_model_and_table_saved_on_windows_read_as_clean_ones() {
    let folder = folder_with(&[]);
    let utf16: Vec<u8> =
        format!("\u{FEFF}{}", MODEL.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(folder.path().join("m.eco"), utf16).unwrap();
    std::fs::write(folder.path().join("p.csv"), b"Fl\xE4chen;\r\nName; Area \r\nS\xFCd;1,5\r\n;\r\nNord;2,25\r\n")
        .unwrap();
    assert_eq!(Model::load(folder.path().join("m.eco")).unwrap().parameter("area"), Some(&[1.5, 2.25][..]));
}

#[test]
fn an_ambiguous_number_stops_the_model_and_says_where() {
    let folder = folder_with(&[("m.eco", MODEL), ("p.csv", "name,area\nsouth,800\nnorth,\"1,250\"\n")]);
    let run = ecoc_in(folder.path(), &["check", "m.eco"]);
    assert_eq!(run.status, 1);
    assert!(run.stderr.contains("p.csv:3: in column `area`, `1,250` is ambiguous"), "{}", run.stderr);
}
