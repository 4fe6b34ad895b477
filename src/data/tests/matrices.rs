//! Matrices and curves.

use super::assert::assert_refused;
use crate::data::delimited::{parse_curve, parse_matrix};

#[test]
fn ways_to_save_one_matrix() {
    for text in [
        "0,1\n0.5,2\n",
        "0 1\n0.5 2",
        "0;1\n0,5;2\n",
        "Dispersal\n0,1\n0.5,2\n",
        "a,b\n0,1\n0.5,2\n",
        "a,0,1\nb,0.5,2\n",
        "from,a,b\na,0,1\nb,0.5,2\n",
        "\"\",\"V1\",\"V2\"\n\"1\",0,1\n\"2\",0.5,2\n",
        "\"V1\" \"V2\"\n\"1\" 0 1\n\"2\" 0.5 2\n",
        ",0,1\n0,0,1\n1,0.5,2\n",
        "0,1\n0,1\n0.5,2\n",
        "patch,1,2\n1,0,1\n2,0.5,2\n",
    ] {
        let matrix = parse_matrix(text.as_bytes(), "k.csv").unwrap();
        assert_eq!((matrix.rows, &matrix.values[..]), (2, &[0.0, 1.0, 0.5, 2.0][..]), "{text:?}");
    }
}

#[test]
fn faults_in_a_matrix() {
    let matrix = |text: &str| parse_matrix(text.as_bytes(), "k.csv");
    assert_refused(matrix("0,1\n2,NA\n"), "k.csv:2: in column 2, the value is missing");
    assert_refused(matrix("0,1\n1,2,3\n4,5,6\n"), "k.csv:1: this row has 2 fields");
    assert_refused(matrix("0\t1,234\n2\t3\n"), "k.csv:1: in column 2, `1,234` is ambiguous");
}

#[test]
fn ways_to_save_one_curve() {
    for text in [
        "1,1.5\n2,4\n",
        "t,rain\n1,1.5\n2,4\n",
        "Rainfall\n1,1.5\n2,4\n",
        "t;rain\n2;4\n1;1,5\n",
        "\"\",\"t\",\"rain\"\n\"1\",1,1.5\n\"2\",2,4\n",
    ] {
        let (curve, _) = parse_curve(text.as_bytes(), "rain.csv", "rain").unwrap();
        assert_eq!((curve.knots, curve.values), (vec![1.0, 2.0], vec![1.5, 4.0]), "{text:?}");
    }
}

#[test]
fn faults_in_a_curve() {
    let curve = |text: &str| parse_curve(text.as_bytes(), "rain.csv", "rain");
    assert_refused(curve("t,a,b\n1,2,3\n"), "the table has 3");
    assert_refused(curve("t,rain\n1,2\n2,3\n1,4\n"), "rain.csv:4: in column `t`, 1 is not above the 2 on line 3");
    assert_refused(curve("1,NA\n2,3\n"), "rain.csv:1: in column 2, the value is missing");
    assert_refused(curve("1,2x\n2,3\n"), "neither two names nor two numbers");
}
