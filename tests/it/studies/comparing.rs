use super::{Desk, column, header};

#[test]
fn a_comparison_is_the_summary_beside_the_solution() {
    let desk = Desk::new();
    let compared = desk.ok("compare decay.eco --until 2 --replicates 30 --seed 4");
    assert_eq!(header(&compared), "t,A_mean,A_sd,A_limit,share_mean,share_sd,share_limit");
    let summary = desk.ok("simulate decay.eco --until 2 --replicates 30 --seed 4 --summary");
    assert_eq!(column(&compared, "share_sd"), column(&summary, "share_sd"));
    assert_eq!(column(&compared, "A_limit"), column(&desk.ok("solve decay.eco --until 2"), "A"));
}

#[test]
fn the_error_of_pure_death_is_binomial() {
    let errors =
        Desk::new().ok("compare decay.eco --until 1 --every 1 --replicates 1000 --vary N=4,64 --vary mu=1,2 --seed 1");
    assert_eq!(header(&errors), "N,mu,rms_error,exponent");
    for ((size, mu), error) in
        column(&errors, "N").into_iter().zip(column(&errors, "mu")).zip(column(&errors, "rms_error"))
    {
        // Of the two rows, the first has no error. The standard error is 2.3%.
        let expected = ((-mu).exp() * (1.0 - (-mu).exp()) / size / 2.0).sqrt();
        assert!((error / expected - 1.0).abs() < 0.09, "{error} against {expected}");
    }
    assert!(column(&errors, "exponent").iter().all(|exponent| (exponent + 0.5).abs() < 0.05));
}

#[test]
fn every_family_agrees_with_its_limit_in_space() {
    let desk = Desk::new();
    for (model, state, bins) in
        [("line.eco --set N=1000", "F", 5), ("lattice.eco", "A", 6), ("stand.eco --grid 4 --trait-grid 16", "T", 2)]
    {
        desk.ok(&format!(
            "compare {model} --until 1 --every 1 --replicates 16 --bins {bins} --seed 1 --fields bins.csv"
        ));
        let csv = desk.text("bins.csv");
        let mean = column(&csv, &format!("{state}_mean"));
        let sd = column(&csv, &format!("{state}_sd"));
        let limit = column(&csv, &format!("{state}_limit"));
        assert!(limit.iter().any(|&value| value > 0.5));
        for ((mean, sd), limit) in mean.into_iter().zip(sd).zip(limit) {
            assert!((mean - limit).abs() <= 4.0 * sd / 16_f64.sqrt() + 0.01, "{model}: {mean} ± {sd} against {limit}");
        }
    }
    assert!(desk.run("compare lattice.eco --until 1 --replicates 1").stderr.contains("fast movement"));
}

#[test]
fn listed_sites_have_a_limit_in_each_bin() {
    let desk = Desk::new();
    let mut sites = "x\n".to_owned();
    for site in 0..40 {
        sites += &format!("{}\n", f64::from(site * 7 % 40) + 0.5);
    }
    desk.write("s.csv", sites);
    desk.write("listed.eco", "space line(0..40)\nsites \"s.csv\"\nstates G, F\nF -> G at 1\ninit F = x < 15, G = rest");
    desk.ok("compare listed.eco --until 1 --every 1 --seed 1 --fields bins.csv");
    let limit = column(&desk.text("bins.csv"), "F_limit");
    assert_eq!(limit[..4], [1.0, 0.5, 0.0, 0.0]);
    assert!((limit[5] - 0.5 * (-1.0_f64).exp()).abs() < 1e-6);
}

#[test]
fn traits_of_different_names_have_a_limit_in_each_bin() {
    let desk = Desk::new();
    let model = "states A, B\ntrait A.r in 1..2\ntrait B.h in 0..4\nA, B -> 0 at 1\n\
                 init A(r = uniform(1, 1.5)) = 60, B(h = uniform(0, 4)) = 20";
    desk.write("traits.eco", model);
    desk.write("spread.eco", format!("{model}\nspace line(0..10)"));
    for (name, state, expected) in [("traits", "A", [120.0, 0.0]), ("spread", "A", [6.0; 2]), ("spread", "B", [2.0; 2])]
    {
        desk.ok(&format!("compare {name}.eco --until 0 --bins 2 --seed 1 --fields bins.csv"));
        let limit = column(&desk.text("bins.csv"), &format!("{state}_limit"));
        assert!(limit.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01 * expected[0]), "{name}: {limit:?}");
    }
}

#[test]
fn pooled_patches_count_by_their_sites() {
    let desk = Desk::new();
    desk.write(
        "two.eco",
        "param n = [10, 30]\nspace patches(2)\nsites n\nstates A, B\nA -> B at 1\ninit A = patch == 1, B = rest",
    );
    desk.ok("compare two.eco --until 0 --bins 1 --seed 1 --fields bins.csv");
    for name in ["A_mean", "A_limit"] {
        assert_eq!(column(&desk.text("bins.csv"), name), [0.25], "{name}");
    }
}
