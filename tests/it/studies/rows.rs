use super::{Desk, column, header};

#[test]
fn a_drawn_seed_is_shown_and_repeats_the_run() {
    let desk = Desk::new();
    let command = "simulate decay.eco --until 2";
    let first = desk.run(&format!("{command} --stats"));
    let seed = first.stderr.strip_prefix("seed=").unwrap().split(' ').next().unwrap();
    assert_eq!(desk.ok(&format!("{command} --seed {seed}")), first.stdout);
    let deaths = 40.0 - column(&first.stdout, "A")[100];
    assert!(first.stderr.contains(&format!("\nevents={deaths} seconds=")), "{}", first.stderr);
}

#[test]
fn a_summary_is_the_statistics_of_the_rows() {
    let desk = Desk::new();
    let command = "simulate decay.eco --until 1 --every 1 --replicates 201 --seed 3";
    let mut ends: Vec<f64> = column(&desk.ok(command), "share").into_iter().skip(1).step_by(2).collect();
    ends.sort_by(f64::total_cmp);
    let summary = desk.ok(&format!("{command} --quantiles 0.025,0.5"));
    assert_eq!(header(&summary), "t,A_mean,A_sd,A_q2.5,A_q50,share_mean,share_sd,share_q2.5,share_q50");
    let mean = ends.iter().sum::<f64>() / 201.0;
    let sd = (ends.iter().map(|end| (end - mean).powi(2)).sum::<f64>() / 200.0).sqrt();
    for (name, value) in [("mean", mean), ("sd", sd), ("q2.5", ends[5]), ("q50", ends[100])] {
        assert!((column(&summary, &format!("share_{name}"))[1] - value).abs() < 1e-13, "{name}");
    }
}

#[test]
fn each_case_of_a_sweep_is_the_run_that_set_gives() {
    let desk = Desk::new();
    for command in ["simulate decay.eco --until 1 --every 0.5 --seed 1 --replicates 3", "solve decay.eco --until 1"] {
        let swept = desk.ok(&format!("{command} --vary N=10,20 --vary mu=0.1..0.3:3"));
        let alone = desk.ok(&format!("{command} --set N=20 --set mu=0.2"));
        assert_eq!(header(&swept), format!("N,mu,{}", header(&alone)));
        let case: Vec<&str> = swept.lines().filter_map(|line| line.strip_prefix("20,0.2,")).collect();
        assert_eq!(case, alone.lines().skip(1).collect::<Vec<_>>());
    }
}

#[test]
fn threads_change_no_byte_however_the_work_is_shared() {
    let desk = Desk::new();
    for study in [
        "--replicates 100",
        "--replicates 60 --vary N=5,9",
        "--replicates 3 --vary N=5,9",
        "--replicates 2 --vary mu=1..2:70",
    ] {
        for rows in ["", "--quantiles 0.3", "--summary --stop-when A<3"] {
            let on = |threads| {
                desk.ok(&format!("simulate decay.eco --until 2 --every 1 --seed 2 {study} {rows} --threads {threads}"))
            };
            assert_eq!(on(1), on(3), "{study} {rows}");
        }
    }
}

#[test]
fn the_time_to_extinction_has_its_exact_mean() {
    let desk = Desk::new();
    let command = "simulate decay.eco --set N=5 --seed 1 --stop-when A==0";
    let summary = desk.ok(&format!("{command} --until 99 --replicates 4000 --summary"));
    // The greatest of five exponentials has mean H₅ and standard deviation 1.21; this allows four standard errors.
    assert!((column(&summary, "t_mean")[0] - 137.0 / 60.0).abs() < 4.0 * 1.21 / 4000_f64.sqrt());
    assert_eq!(column(&summary, "stopped"), [4000.0]);
    let rows = desk.ok(&format!("{command} --until 99 --every 99 --replicates 2"));
    assert_eq!(column(&rows, "stopped"), vec![0.0, 1.0, 0.0, 1.0]);
    assert_eq!(column(&rows, "A"), vec![5.0, 0.0, 5.0, 0.0]);
    assert!(desk.run(&format!("{command} --until 2 --replicates 50 --summary")).stderr.contains("had not stopped"));
}

#[test]
fn fields_add_up_to_the_rows() {
    let desk = Desk::new();
    let rows = desk.ok("simulate lattice.eco --until 1 --every 1 --seed 1 --fields nodes.csv");
    let nodes = desk.text("nodes.csv");
    assert_eq!(header(&nodes), "replicate,t,x,y,A");
    for (&x, count) in column(&nodes, "x").iter().zip(column(&nodes, "A")).take(24) {
        assert_eq!(x < 2.0, count == 30.0);
    }
    assert_eq!(column(&nodes, "A")[24..].iter().sum::<f64>(), column(&rows, "A")[1]);
    let rows = desk.ok("simulate stand.eco --until 1 --every 1 --seed 1 --fields stems.csv");
    assert_eq!(header(&desk.text("stems.csv")), "replicate,t,id,parent,state,x,y,r");
    assert_eq!(column(&desk.text("stems.csv"), "r").len() as f64, column(&rows, "T").iter().sum::<f64>());
}

#[test]
fn an_archive_holds_the_same_numbers_as_csv() {
    let desk = Desk::new();
    for name in ["f.csv", "f.npz"] {
        desk.ok(&format!("solve lattice.eco --until 1 --every 0.5 --fields {name}"));
    }
    let bytes = desk.bytes("f.npz");
    let archive = rawzip::ZipArchive::from_slice(&bytes).unwrap();
    let values =
        archive.entries().map(Result::unwrap).find(|entry| entry.file_path().as_ref() == b"values.npy").unwrap();
    let (head, data) = archive.get_entry(values.wayfinder()).unwrap().data().split_at(128);
    assert!(String::from_utf8_lossy(head).contains("'descr': '<f8', 'fortran_order': False, 'shape': (3,1,6,4,)"));
    let (chunks, _) = data.as_chunks();
    let stored: Vec<f64> = chunks.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    assert_eq!(stored, column(&desk.text("f.csv"), "A"));
}

#[test]
fn wrong_calls_say_what_is_wrong() {
    let desk = Desk::new();
    for (options, words) in [
        ("--vary M=1,2", "no parameter `M`"),
        ("--vary N=1,2 --set N=3", "cannot be set or varied again"),
        ("--vary N=1..9:1e4 --vary mu=1..2:1e4", "100000000 cases"),
        ("--quantiles 95", "from 0 to 1"),
        ("--stop-when B==0", "B"),
        ("--shard 1/2", "needs --seed"),
        ("--shard 0/2 --seed 1", "from 1 to N"),
        ("--resume", "needs --out"),
        ("--plot a.pdf", ".svg, .png or .gif"),
        ("--plot a.gif", "two-dimensional"),
        ("--plot a.svg --show B", "no column `B`"),
        ("--plot a.svg --picture space", "no space"),
    ] {
        desk.fails(&format!("simulate decay.eco --until 1 {options}"), 2, words);
    }
    desk.fails("simulate decay.eco --until 1 --vary mu=1,-1,2", 1, "(with mu=-1)");
    assert_eq!(desk.listing(), "");
}
