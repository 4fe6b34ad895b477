//! Files that are easily misread. The values of rasters are those that GDAL 3.10 gives.

use crate::common::{Run, ecoc_in, folder_with, root};
use ecoc::{Model, Solver, Times};
use std::path::Path;

fn solve(folder: &Path) -> Run {
    ecoc_in(folder, &["solve", "m.eco", "--until", "1", "--every", "1"])
}

/// The last row without its time, and what was said.
fn outcome_in(folder: &Path) -> (Vec<f64>, String) {
    let run = solve(folder);
    assert_eq!(run.status, 0, "{}", run.stderr);
    let row = run.stdout.lines().last().unwrap().split(',').skip(1);
    (row.map(|cell| cell.parse().unwrap()).collect(), run.stderr)
}

fn outcome(files: &[(&str, &str)]) -> (Vec<f64>, String) {
    outcome_in(folder_with(files).path())
}

#[track_caller]
fn assert_quietly((found, said): (Vec<f64>, String), expected: &[f64]) {
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= 1e-6 * expected.abs();
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{found:?} for {expected:?}");
    assert_eq!(said, "");
}

#[track_caller]
fn assert_refused(files: &[(&str, &str)], expected: &str) {
    let run = solve(folder_with(files).path());
    assert!(run.status == 1 && run.stderr.contains(expected), "{}", run.stderr);
}

const TOTALS: &str = "map h = \"h\"\nspace lattice(h)\nstates Cells, Sum\ninit Cells = 1, Sum = abs(h)";

/// One of the tests' TIFFs as the map `h`, with other files beside it.
fn with_tiff(name: &str, files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = folder_with(files);
    std::fs::copy(root().join("tests/it/data").join(name), folder.path().join("h")).unwrap();
    folder
}

#[test]
fn valid_tiffs_are_not_called_damaged() {
    assert_quietly(outcome_in(with_tiff("lzw_tiled.tif", &[("m.eco", TOTALS)]).path()), &[11655.0, 5480.0]);
    assert_quietly(outcome_in(with_tiff("latin1.tif", &[("m.eco", TOTALS)]).path()), &[1916.0, 65018.0992]);
}

#[test]
fn a_sidecar_overrules_its_tiff() {
    // The cells are 1, 2, 4, 5, 6 and one of no-data, over 10..16 × 20..24.
    let band =
        "<PAMDataset><PAMRasterBand band=\"1\"><Offset>1</Offset><Scale>0.5</Scale></PAMRasterBand></PAMDataset>";
    let folder = with_tiff("tiled.tif", &[("m.eco", TOTALS), ("h.aux.xml", band)]);
    assert_quietly(outcome_in(folder.path()), &[5.0, 14.0]);
    let model = Model::load(folder.path().join("m.eco")).unwrap();
    assert!(model.inputs().contains(&folder.path().join("h.aux.xml")));

    let no_data = "<PAMDataset><PAMRasterBand band=\"1\"><NoDataValue>1</NoDataValue></PAMRasterBand></PAMDataset>";
    let ones = "map h = \"h\"\nspace lattice(h)\nstates Ones, Twos\ninit Ones = h == 1, Twos = h == 2";
    assert_quietly(outcome_in(with_tiff("tiled.tif", &[("m.eco", ones), ("h.aux.xml", no_data)]).path()), &[0.0, 1.0]);

    let place = "<PAMDataset><GeoTransform>100, 10, 0, 50, 0, -5</GeoTransform></PAMDataset>";
    let folder = with_tiff("tiled.tif", &[("m.eco", "map h = \"h\"\nspace plane(h)\nstates A"), ("h.aux.xml", place)]);
    assert_eq!(Model::load(folder.path().join("m.eco")).unwrap().extent(), [[100.0, 130.0], [40.0, 50.0]]);
}

#[test]
fn what_lies_beside_a_raster_and_cannot_be_read_is_refused() {
    for (name, text, expected) in [
        ("h.msk", "", "mask"),
        ("h.aux.xml", "<PAMDataset>", "h.aux.xml"),
        ("h.aux.xml", "<PAMDataset><GeoTransform>0, 1, 0.1, 0, 0, -1</GeoTransform></PAMDataset>", "rotated"),
    ] {
        let run = solve(with_tiff("tiled.tif", &[("m.eco", TOTALS), (name, text)]).path());
        assert!(run.status == 1 && run.stderr.contains(expected), "{}", run.stderr);
    }
}

#[test]
fn no_data_is_found_after_single_precision_has_rounded_it() {
    let grid = |no_data: &str, cell: &str| {
        format!("ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value {no_data}\n1 3 {cell}")
    };
    for (no_data, cell) in [("-9999.9", "-9999.900390625"), ("-3.4e38", "-3.4028235e38"), ("1e-9", "9.9999997e-10")] {
        assert_quietly(outcome(&[("m.eco", TOTALS), ("h", &grid(no_data, cell))]), &[2.0, 4.0]);
    }
    assert_quietly(outcome(&[("m.eco", TOTALS), ("h", &grid("99999999", "99999998"))]), &[3.0, 100000002.0]);
    assert_quietly(outcome(&[("m.eco", TOTALS), ("h", &grid("0", "1e-30"))]), &[3.0, 4.0]);
}

#[test]
fn a_point_on_an_edge_is_in_the_cell_to_the_east_and_south() {
    let grid = "ncols 4\nnrows 2\nxllcorner 0\nyllcorner 4100000\ncellsize 0.1\n1 2 3 4\n5 -9999 7 8";
    let model = "map h = \"h\"\nspace patches(\"p\")\nstates A\ninit A = h";
    for (point, expected) in [
        ("0.3,4100000.15", 4.0),
        ("0.05,4100000.1", 5.0),
        ("0.3,4100000.1", 8.0),
        ("0,4100000.2", 1.0),
        // With nothing on that side, the cell on the other keeps its edge.
        ("0.4,4100000", 8.0),
        ("0.15,4100000.1", 2.0),
    ] {
        assert_quietly(outcome(&[("m.eco", model), ("h", grid), ("p", &format!("x,y\n{point}"))]), &[expected]);
    }
}

/// Gives 1 if all the weight leads from the first patch to the third.
const FIRST_TO_THIRD: &str =
    "space patches(\"p\")\nstates A, B\nkernel K = \"k\"\n0 -> B at (patch == 1) * K[A]\ninit A = patch == 3";

#[test]
fn a_matrix_is_matched_to_the_patches_by_name() {
    let named = "kind,site,id\noak,North Ridge,20\noak,Mill,10\nash,Quarry,30";
    for (patches, matrix) in [
        (named, ",Mill,North Ridge,Quarry\nMill,0,0,0\nNorth Ridge,0,0,1\nQuarry,0,0,0"),
        (named, ",Quarry,Mill,North.Ridge\nMill,0,0,0\nNorth Ridge,1,0,0\nQuarry,0,0,0"),
        (named, "Quarry,Mill,North Ridge\n0,0,0\n0,0,0\n1,0,0"),
        (named, "Quarry,0,0,0\nMill,0,0,0\nNorth Ridge,1,0,0"),
        (named, "id,10,20,30\n10,0,0,0\n20,0,0,1\n30,0,0,0"),
        (named, ",X10,X20,X30\n10,0,0,0\n20,0,0,1\n30,0,0,0"),
        (named, ",V1,V2,V3\n1,0,0,1\n2,0,0,0\n3,0,0,0"),
        (named, ",3,1,2\n2,0,0,0\n1,1,0,0\n3,0,0,0"),
        (",area\nb,1\na,1\nc,1", ",a,b,c\na,0,0,0\nb,0,0,1\nc,0,0,0"),
    ] {
        assert_quietly(outcome(&[("m.eco", FIRST_TO_THIRD), ("p", patches), ("k", matrix)]), &[1.0, 1.0]);
    }
}

#[test]
fn a_matrix_with_other_names_is_read_by_position_with_a_warning() {
    let patches = "site,area\nNorth,1\nMill,1\nQuarry,1";
    for (patches, matrix, expected) in [
        (patches, ",Mill,Nort,Quarry\nMill,0,0,1\nNort,0,0,0\nQuarry,0,0,0", "it has no `North`"),
        ("area\n1\n1\n1", "a,b,c\n0,0,1\n0,0,0\n0,0,0", "a column with its names"),
        ("id,area\n2,1\n1,1\n3,1", ",1,2,3\n1,0,0,1\n2,0,0,0\n3,0,0,0", "another order"),
    ] {
        let (row, said) = outcome(&[("m.eco", FIRST_TO_THIRD), ("p", patches), ("k", matrix)]);
        assert!((row[1] - 1.0).abs() < 1e-9 && said.contains("W008") && said.contains(expected), "{said}");
    }
    let crossed = ",a,b,c\nb,0,0,1\na,0,0,0\nc,0,0,0";
    assert_refused(&[("m.eco", FIRST_TO_THIRD), ("p", patches), ("k", crossed)], "different orders");
}

#[test]
fn a_name_is_the_same_in_any_normal_form() {
    let model =
        Model::parse("param ke\u{304}a = 1\nstates Tōtara\nTo\u{304}tara -> 0 at kēa\ninit Tōtara = 1").unwrap();
    let table = Solver::new(&model.with("ke\u{304}a", 2.0).unwrap(), Times::new(1.0, None).unwrap()).table().unwrap();
    assert!((table.rows.last().unwrap()[1].number() - (-2f64).exp()).abs() < 1e-6);

    // The Korean is decomposed in the table, and so is the accent in the file's name.
    let model = "space patches(table(\"ā\") where kind == \"한\")\nstates A\ninit A = n";
    assert_quietly(outcome(&[("m.eco", model), ("a\u{304}", "kind,n\n\u{1112}\u{1161}\u{11AB},3\noak,4")]), &[3.0]);
}

const ROWS: &str = "space patches(\"p\")\nstates Rows, A\ninit Rows = 1, A = n";

#[test]
fn a_table_of_one_column_keeps_its_missing_values() {
    for table in ["n\n1\n\"\"\n4\n", "n\n1\n\n4\n", "n\n\n1\n4\n", "n\n-\n1\n4\n", "n\n1\n4\n\"\"\n"] {
        assert_refused(&[("m.eco", ROWS), ("p", table)], "has no value");
    }
    assert_refused(&[("m.eco", ROWS), ("p", "n\n1\n#DIV/0!\n4\n")], "`#DIV/0!` is not a finite number");
    for table in ["n\n1\n4\n\n\n", "n\n\n1\n\n4\n\n", "n\n1\n# moved\n4\n"] {
        assert_quietly(outcome(&[("m.eco", ROWS), ("p", table)]), &[2.0, 5.0]);
    }
}

#[test]
fn thousands_are_never_silently_decimals() {
    for table in ["n\n1,200\n2,500\n", "n\n1,200\n2,500\n950\n", "n\n1,200\n950\n800\n700\n"] {
        assert_refused(&[("m.eco", ROWS), ("p", table)], "`1,200` is ambiguous");
    }
    for table in ["site;n\na;1,200\nb;2,500\n", "n\n1.200\n950\n"] {
        let (_, said) = outcome(&[("m.eco", ROWS), ("p", table)]);
        assert!(said.contains("is read as 1.2, but may mean 1200"));
    }
    for table in ["site;n\na;1,200\nb;2,5\n", "n\n1.200\n2.500\n"] {
        assert_quietly(outcome(&[("m.eco", ROWS), ("p", table)]), &[2.0, 3.7]);
    }
}

#[test]
fn a_text_that_nearly_matches_is_warned_of() {
    let stems =
        "Status,sex,plot\nAlive,female,plot1\nalive,female,plot1\ndead,female,plot2\nDead,female,A\nlost,female,a";
    let said = |condition: &str| {
        let model = format!("space patches(table(\"p\") where {condition})\nstates A");
        solve(folder_with(&[("m.eco", &model), ("p", stems)]).path()).stderr
    };
    assert!(said("Status != \"Lost\"").contains("did you mean \"lost\""));
    assert!(said("Status == \"losst\"").contains("did you mean \"lost\""));
    assert!(said("Status == \"alive\"").contains("does not match the 1 row where Status is \"Alive\""));
    for sound in [
        "Status == \"alive\" or Status == \"Alive\"",
        "Status != \"felled\"",
        "sex != \"male\"",
        "plot != \"plot3\"",
        "plot == \"A\"",
    ] {
        assert_eq!(said(sound), "", "{sound}");
    }
}

#[test]
fn a_kernel_wider_than_its_space_is_warned_of() {
    let grid = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\n1 1 1\n1 1 1";
    let said = |space: &str, kernel: &str| {
        let model = format!("{space}\nstates A\nkernel K = {kernel}\nA -> 0 at K[A]");
        let folder = folder_with(&[("m.eco", &model), ("h", grid)]);
        Model::load(folder.path().join("m.eco")).unwrap().warnings(false)
    };
    let lattice = "map h = \"h\"\nspace lattice(h)";
    for kernel in ["gaussian(60)", "disc(60)", "exp(-dist / 60)"] {
        assert!(
            said(lattice, kernel).contains("a lattice counts in cells, not in the map's units; divide the width by 30")
        );
    }
    assert!(said("space line(0..1e-9) open", "exponential(1e-8)").contains("W007"));
    for kernel in ["gaussian(2)", "disc(4)", "1", "1 + exp(-dist / 60)", "dist"] {
        assert_eq!(said(lattice, kernel), "", "{kernel}");
    }
    assert_eq!(said("map h = \"h\"\nspace plane(h)", "gaussian(60)"), "");
}
