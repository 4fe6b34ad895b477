use super::first_row;
use crate::common::folder_with;
use ecoc::{Model, Simulator, Solver, Times};

fn load(text: &str, data: &[(&str, &str)]) -> ecoc::Result<Model> {
    let folder = folder_with(&[data, &[("model.eco", text)]].concat());
    Model::load(folder.path().join("model.eco"))
}

const PATCHES: (&str, &str) =
    ("p.csv", "Name,East,Area,Status,Rain fall\none,0,2,open,1\ntwo,3,5,shut,NA\nthree,4,7,open,3\n");

#[test]
fn columns_are_mapped_and_rows_chosen() {
    let space = "param Area = 100\nspace patches(table(“p.csv”, x = East, size = Area * 10, wet = `Rain fall`) where Status == \"open\")";
    let model = load(&format!("{space}\nstates A, B\ninit A = size + Area, B = x * wet"), &[PATCHES]).unwrap();
    assert_eq!(first_row(&model), [290.0, 12.0]);
    let model = load(
        "space patches(\"p.csv\" where known(`Rain fall`) and `Rain fall` > 1)\nstates A\ninit A = area",
        &[PATCHES],
    )
    .unwrap();
    assert_eq!(first_row(&model), vec![7.0]);
    assert_eq!(model.inputs().len(), 2);
}

#[test]
fn a_column_is_a_fault_only_if_it_is_used() {
    let error = |init: &str| {
        load(&format!("space patches(\"p.csv\")\nstates A\ninit A = {init}"), &[PATCHES]).unwrap_err().to_string()
    };
    assert!(error("`Rain fall`").contains("line 3") && error("`Rain fall`").contains("where known(`Rain fall`)"));
    assert!(error("Status").contains("open"));
    assert!(error("Aera").contains("did you mean Area?"));
}

const RASTER: (&str, &str) =
    ("m.asc", "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 50\ncellsize 10\nNODATA_value -9\n1 2 -9\n4 5 6\n");

#[test]
fn a_raster_gives_the_outline_and_its_first_row_is_the_north() {
    let lattice =
        load("map m = \"m.asc\"\nspace lattice(m)\nstates A, B\ninit A = m, B = m * (y == 0) * (x > 0)", &[RASTER])
            .unwrap();
    assert_eq!(first_row(&lattice), [18.0, 11.0]);
    let plane = load(
        "map m = \"m.asc\"\nspace plane(m)\nsites 20000 density m\nstates A, B\ninit A = y > 60, B = rest",
        &[RASTER],
    )
    .unwrap();
    assert!((first_row(&plane)[0] - 3.0 / 18.0).abs() < 0.012, "4.5 standard errors");
    let gap = load("map m = \"m.asc\"\nspace plane(100..130, 50..70)\nstates A\nA -> 0 at m", &[RASTER]).unwrap_err();
    assert!(gap.to_string().contains("no value at"));
}

#[test]
fn a_wall_keeps_everyone_in_and_an_open_edge_does_not() {
    for (edge, left) in [("reflecting", 50.0), ("open", 0.0)] {
        let text = format!(
            "map m = \"m.asc\"\nspace lattice(m) {edge}\nstates A\nkernel step = nearest\nA -> A via step at 1\ninit A = 10"
        );
        let table =
            Simulator::new(&load(&text, &[RASTER]).unwrap(), Times::new(100.0, None).unwrap()).table(1..=1).unwrap();
        assert_eq!(table.column("A").unwrap()[100], left);
    }
}

#[test]
fn the_simulator_and_the_solver_read_the_same_curve() {
    let text = "fn rain = interpolate(\"rain.csv\")\nstates A\n0 -> A at 1e8 * rain(t)";
    let model = load(text, &[("rain.csv", "t,mm\n0,0\n1,2\n3,0\n")]).unwrap();
    let times = Times::new(4.0, None).unwrap();
    let solved = Solver::new(&model, times).table().unwrap().column("A").unwrap()[100];
    assert!((solved / 3e8 - 1.0).abs() < 1e-6);
    let simulated = Simulator::new(&model, times).table(1..=1).unwrap().column("A").unwrap()[100];
    assert!((simulated - 3e8).abs() < 4.5 * 3e8_f64.sqrt());
}

#[test]
fn data_that_is_passed_over_is_pointed_out() {
    let data = [("p.csv", "patch,x,r,t\n1,0.5,0.9,7\n2,0.6,0.8,8\n")];
    let warnings = |text: &str| load(&format!("states A\n{text}"), &data).unwrap().warnings(false);
    let stems = "space line(0..1)\ntrait A.r in 0..1\ninit A = table(\"p.csv\", r = t / 10)";
    assert_eq!(warnings(stems), "");
    assert!(warnings(&stems.replace("r =", "R =")).contains("`R` is never used"));
    assert_eq!(warnings("space patches(\"p.csv\")\ninit A = patch + x + r"), "");
    assert!(warnings("space patches(\"p.csv\" where t > 7)\ninit A = patch").contains("`patch` is built in"));
    assert!(warnings("space patches(\"p.csv\")\nA -> 0 at t").contains("`t` is built in"));
    assert!(warnings("space patches(\"p.csv\")\nlet r = 2\ninit A = r").contains("`r` hides a column"));
    let twice = load("states A\nspace patches(table(\"p.csv\", a = x, a = r))", &data).unwrap_err();
    assert!(twice.to_string().contains("`a` is mapped twice"));
}

#[test]
fn rounding_does_not_part_sites_listed_a_reach_apart() {
    let rows: String =
        (0..50).map(|site| format!("{},{}\n", f64::from(site) / 10.0, ["G", "F"][site as usize % 2])).collect();
    let burnt = |reach: &str| {
        let text = format!(
            "space line(0..5) open\nsites \"s.csv\"\nstates G, F, H\nkernel K = 10 within {reach}\nG -> H at K[F]"
        );
        let model = load(&text, &[("s.csv", &format!("x,state\n{rows}"))]).unwrap();
        Solver::new(&model, Times::new(1.0, Some(1.0)).unwrap()).table().unwrap().column("H").unwrap()[1]
    };
    assert!((burnt("0.1") - burnt("0.1001")).abs() < 1e-9);
}

#[test]
fn sites_a_reach_apart_stay_neighbours_at_a_maps_coordinates() {
    let text = "space plane(625000..625001, 9011000..9011001) open\nsites \"s.csv\"\nstates G, F\n\
                kernel K = 2 within 0.5\nG -> F at 100 * K[F]";
    let model = load(text, &[("s.csv", "x,y,state\n625000.1,9011000.2,G\n625000.4,9011000.6,F\n")]).unwrap();
    let times = Times::new(1.0, Some(1.0)).unwrap();
    for table in [Solver::new(&model, times).table(), Simulator::new(&model, times).seed(1).table(1..=1)] {
        assert!(table.unwrap().column("G").unwrap()[1] < 1e-9);
    }
}

#[test]
fn births_sent_far_beyond_a_wall_land_by_their_parent() {
    let text = "map m = \"m.asc\"\nspace lattice(m) reflecting\nstates A, B\nkernel D = gaussian(3)\n\
                A -> A + B via D at 1\ninit A = 100";
    let table = Solver::new(&load(text, &[RASTER]).unwrap(), Times::new(1.0, Some(1.0)).unwrap()).table().unwrap();
    assert!((table.column("B").unwrap()[1] - 500.0).abs() < 1e-4);
}

#[test]
fn a_coordinate_that_heads_two_columns_is_not_dropped() {
    let error = load("space patches(\"p.csv\")\nstates A", &[("p.csv", "x,y,y\n0,0,0\n1,1,1\n")]).unwrap_err();
    assert!(error.to_string().contains("y (column 2), y (column 3)"), "{error}");
}

#[test]
fn a_kernel_that_reads_a_map_sends_nothing_beyond_it() {
    let text = "map m = \"m.asc\"\nspace lattice(m)\nstates A\nkernel D = m' within 1\nA -> A via D at 1\ninit A = 10";
    let table = Simulator::new(&load(text, &[RASTER]).unwrap(), Times::new(9.0, None).unwrap()).table(1..=1).unwrap();
    assert_eq!(table.column("A").unwrap()[100], 50.0);
}
