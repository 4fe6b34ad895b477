//! Tables with named columns.

use super::assert::assert_refused;
use crate::data::DataTable;
use crate::error::Result;

fn table(text: &str) -> Result<DataTable> {
    DataTable::parse(text.as_bytes(), "a.csv")
}

fn numbers(text: &str, name: &str) -> Result<Vec<Option<f64>>> {
    let table = table(text)?;
    let column = table.find(name).unwrap_or_else(|| panic!("no {name} in {:?}, from {text:?}", table.columns()));
    (0..table.rows()).map(|row| table.number(row, column)).collect()
}

#[test]
fn ways_to_save_one_table() {
    for text in [
        "x,y,kind\n1.5,-2,oak\n3,4.25,ash\n",
        "x\ty\tkind\n1.5\t-2\toak\n3\t4.25\tash",
        "  x    y  kind\n1.5   -2   oak\n  3 4.25   ash\n",
        "x y kind\n1.5 \t-2 oak\n3 \t4.25 ash\n",
        "x;y;kind\n1,5;-2;oak\n3;4,25;ash\n",
        "x y kind\n1,5 -2 oak\n3 4,25 ash\n",
        "x|y|kind\n1.5|-2|oak\n3|4.25|ash\n",
        "sep=;\nx;y;kind\n1.5;-2;oak\n3;4.25;ash\n",
        "\"x\",\"y\",\"kind\"\n\"1,5\",\"-2\",\"oak\"\n\"3\", \"4,25\" ,\"ash\"\n",
        "x,y,kind\n1.5,−2,“oak”\n3,\u{A0}4.25,'ash'\n",
        "\n\nx,y,kind\n\n1.5,-2,oak\n,,\n3,4.25,ash\n,,\n \n",
        " X , Y ,Kind\n1.5 , -2, oak\n3, 4.25, ash\n",
        "x,y,kind,,\n1.5,-2,oak,,\n3,4.25,ash,,\n",
        "x,y,kind\n1.5,-2,oak,\n3,4.25,ash,\n",
        "Stem map\nSurveyed in 2019\n\nx,y,kind\n1.5,-2,oak\n3,4.25,ash\n",
        "Stem map,,\nPlot,7,\nx,y,kind\n1.5,-2,oak\n3,4.25,ash\n",
        "Stems, north plot\nx;y;kind\n1,5;-2;oak\n3;4,25;ash\n",
        "The stem map\nx y kind\n1.5 -2 oak\n3 4.25 ash\n",
        "Stem map 2019\nx y kind\n1.5 -2 oak\n3 4.25 ash\n",
        "# \"Stems, all, alive\nx,y,kind\n1.5,-2,oak\n# moved, see, notes\n3,4.25,ash\n",
        "# x y kind\n1.5 -2 oak\n3 4.25 ash\n",
        "\"\",\"x\",\"y\",\"kind\"\n\"1\",1.5,-2,\"oak\"\n\"2\",3,4.25,\"ash\"\n",
        "\"x\" \"y\" \"kind\"\n\"7\" 1.5 -2 \"oak\"\n\"9\" 3 4.25 \"ash\"\n",
        "x\ty\tkind\n1\t1.5\t-2\toak\n2\t3\t4.25\tash\n",
        ",x,y,kind\n0,1.5,-2,oak\n1,3,4.25,ash\n",
    ] {
        assert_eq!(numbers(text, "x").unwrap(), [Some(1.5), Some(3.0)], "{text:?}");
        assert_eq!(numbers(text, "y").unwrap(), [Some(-2.0), Some(4.25)], "{text:?}");
        let table = table(text).unwrap();
        assert_eq!(
            (table.columns().len(), table.text(0, 2), table.text(1, 2)),
            (3, Some("oak"), Some("ash")),
            "{text:?}"
        );
    }
}

#[test]
fn a_single_column() {
    for text in
        ["area\n1.5\n2.5\n", "area\n1,5\n2,5\n", "Patch areas\narea\n1.5\n2.5\n", "\"area\"\n\"1\" 1.5\n\"2\" 2.5\n"]
    {
        assert_eq!(numbers(text, "area").unwrap(), [Some(1.5), Some(2.5)], "{text:?}");
    }
}

#[test]
fn quoted_text_keeps_its_separators_and_lines_are_counted_through_it() {
    let table = table("note,x\n\"a, \"\"b\"\"\nc\",1\n\n\"Old\" oak,2\n#12,3\n\"5\\\" nail\",4\n").unwrap();
    let rows: Vec<_> = (0..table.rows()).map(|row| (table.line(row), table.text(row, 0).unwrap())).collect();
    assert_eq!(rows, [(2, "a, \"b\"\nc"), (5, "\"Old\" oak"), (6, "#12"), (7, "5\" nail")]);
}

#[test]
fn a_no_break_space_in_text_is_a_space() {
    assert_eq!(table("kind,x\nred\u{A0}oak,1\n").unwrap().text(0, 0), Some("red oak"));
}

#[test]
fn missing_values() {
    for spelling in ["", "NA", "N/A", "n/a", "NaN", "null", "#N/A", ".", "-", "?", "None"] {
        assert_eq!(numbers(&format!("x,y\n{spelling},1\n2,3\n"), "x").unwrap(), [None, Some(2.0)], "{spelling}");
    }
    let words = table("fire,x\nNone,1\nNA,2\n").unwrap();
    assert_eq!((words.text(0, 0), words.text(1, 0)), (Some("None"), None));
}

#[test]
fn a_mark_before_three_digits_is_read_as_its_neighbours_show() {
    assert_eq!(numbers("x;y\n1,234;1\n", "x").unwrap(), [Some(1.234)]);
    assert_eq!(numbers("x\ty\n1,234\t0,5\n", "x").unwrap(), [Some(1.234)]);
    assert_eq!(numbers("x;y\n1.234;1\n", "x").unwrap(), [Some(1.234)]);
    let ambiguous = "a.csv:3: in column `x`, `1,234` is ambiguous: it may be 1.234 or 1234";
    assert_refused(numbers("x,y\n7,1\n\"1,234\",2\n", "x"), ambiguous);
    assert_refused(numbers("x;y\n1.234;0,5\n", "x"), "`1.234` is ambiguous");
    assert_refused(numbers("x;y\n1.234;1\n1.234.567;2\n", "x"), "`1.234` is ambiguous");
    assert_refused(numbers("x;y\n1,234;1\n1,234,567;2\n", "x"), "`1,234` is ambiguous");
}

#[test]
fn a_name_finds_one_column_or_none() {
    let table = table("r,R,dbh,DBH,x,x\n1,2,3,4,5,6\n").unwrap();
    assert_eq!(["r", "R", "Dbh", "x"].map(|name| table.find(name)), [Some(0), Some(1), None, None]);
}

#[test]
fn faults_name_their_place() {
    assert_refused(numbers("x,y\n1,2\n3,4 m\n", "y"), "a.csv:3: in column `y`, `4 m` is not a finite number");
    assert_refused(table("x,y\n1,2\n3,4,5\n6,7\n"), "a.csv:3: this row has 3 fields, and the table has 2 columns");
    assert_refused(table("x,y\n1,2\n3,4\n5"), "a.csv:4: this row has 1 field");
    assert_refused(table("x,y\n1,2\n\"3,4\n5,6\n"), "a.csv:3: a quote opens here");
    assert_refused(table("1,2\n3,4\n"), "a.csv:1: this row has no header");
    assert_refused(table("x,y\n1,5,2\n2,5,3\n"), "a.csv:2");
    assert_refused(table("\n\n"), "holds no table");
}
