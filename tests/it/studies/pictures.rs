use super::Desk;

/// The words of an SVG, which has to be well formed and hold only real numbers.
fn words(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    for attribute in document.descendants().flat_map(|node| node.attributes()) {
        if attribute.name() != "href" {
            assert!(!attribute.value().contains("NaN") && !attribute.value().contains("inf"));
        }
    }
    document
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .filter_map(|node| node.text().map(String::from))
        .collect()
}

#[test]
fn each_picture_is_labelled() {
    let desk = Desk::new();
    for (command, labels) in [
        ("simulate decay.eco --replicates 9 --quantiles 0.1,0.9", "time t|A|mean of runs|10–90% of runs"),
        ("compare decay.eco --picture phase --show A,share", "share|one run|limit|start"),
        ("simulate decay.eco --replicates 9 --stop-when A<20", "share of runs not yet stopped"),
        ("simulate decay.eco --replicates 9 --stop-when A<20 --vary mu=1,2", "stopping time|mu"),
        ("solve decay.eco --vary mu=1..2:9 --vary N=1..99:9:log", "mu|N|A|t = 1"),
        ("solve decay.eco --vary mu=1,2 --picture series --sd", "mu = 1|mu = 2|± 1 s.d."),
        ("compare decay.eco --vary N=10,100", "r.m.s. error of one run|N"),
        ("simulate decay.eco --vary mu=1,2 --picture bifurcation", "stable|A at the end of a run"),
        ("compare line.eco --replicates 2", "first run|mean of runs|limit|fraction F|fraction of sites|x"),
        ("simulate lattice.eco", "t = 0|t = 0.5|t = 1|x|y|A"),
        ("compare stand.eco --replicates 2 --grid 4 --trait-grid 16", "density of T|r|individuals per unit r"),
    ] {
        desk.ok(&format!("{command} --until 1 --every 0.25 --plot a.svg"));
        let found = words(&desk.text("a.svg"));
        assert!(labels.split('|').all(|label| found.iter().any(|word| word == label)), "{command}: {found:?}");
    }
}

#[test]
fn odd_results_still_make_a_picture() {
    let desk = Desk::new();
    desk.write("odd.eco", "states A\nA -> 0 at 1\nobserve bad = 1 / A, worse = A / A\ninit A = 0");
    for command in [
        "compare odd.eco --until 1 --show A,bad,worse",
        "compare odd.eco --until 0",
        "compare line.eco --until 0 --replicates 2",
        "simulate line.eco --until 1 --stop-when t>=0",
        "simulate stand.eco --until 99 --every 33",
        "simulate decay.eco --until 1 --replicates 3 --stop-when A>99",
        "simulate decay.eco --until 1 --vary mu=1,1 --vary N=1..9:9",
    ] {
        desk.ok(&format!("{command} --plot a.svg"));
        assert!(!words(&desk.text("a.svg")).is_empty(), "{command}");
    }
}

#[test]
fn many_points_make_a_small_file() {
    let desk = Desk::new();
    for command in ["simulate decay.eco --set N=1e4 --every 2e-5", "simulate stand.eco --set K=5e4 --every 1 --dt 1"] {
        desk.ok(&format!("{command} --until 1 --seed 1 --plot a.svg --out /dev/null"));
        assert!(desk.bytes("a.svg").len() < 300_000, "{command}");
    }
}

#[test]
fn a_state_keeps_its_colour_in_pixels_and_a_gif_has_a_frame_a_row() {
    let desk = Desk::new();
    desk.ok("simulate line.eco --until 1 --seed 1 --picture series --show F --plot a.png");
    let image = tiny_skia::Pixmap::decode_png(&desk.bytes("a.png")).unwrap();
    let has = |colour: [u8; 4]| image.data().chunks(4).any(|pixel| pixel == colour);
    assert!(has([0x00, 0x72, 0xb2, 0xff]) && !has([0xe6, 0x9f, 0x00, 0xff]));
    desk.ok("simulate lattice.eco --until 1 --every 0.25 --seed 1 --plot a.gif");
    let frames =
        gif::DecodeOptions::new().read_info(&desk.bytes("a.gif")[..]).unwrap().into_iter().map(Result::unwrap).count();
    assert_eq!(frames, 5);
}

#[test]
fn a_models_text_stays_text() {
    let desk = Desk::new();
    let name = "<b>&\"草";
    desk.write(
        "<i>.eco",
        format!("# </pre><script>alert(1)</script>\nstates `{name}`, B\n`{name}` -> B at 1\ninit `{name}` = 9"),
    );
    desk.ok("simulate <i>.eco --until 1 --plot a.svg");
    assert!(words(&desk.text("a.svg")).iter().any(|word| word == name));
    let page = desk.ok("report <i>.eco --until 1 --replicates 2");
    assert!(["<script", "<b>", "<i>", "src=", "href=\"http"].iter().all(|markup| !page.contains(markup)));
    assert!(
        ["&lt;script&gt;", "<math", "Rate-graph", "mean of runs", "B_limit"].iter().all(|part| page.contains(part))
    );
}

#[test]
fn the_analyses_are_drawn() {
    let desk = Desk::new();
    desk.write(
        "logistic.eco",
        "param b = 2, K = 10\nstates A\nbirth: A -> 2 A at b\nA -> 0 at 1 + A^2 / K^2\ninit A = 5",
    );
    for (command, labels) in [
        ("bifurcate logistic.eco --vary b=0.5..2", "b|A|stable|unstable|branch"),
        ("qsd logistic.eco --vary b=2,3", "A|probability|b = 3"),
        ("qsd logistic.eco --vary b=1..3:9", "b|A|probability, relative to its peak"),
        ("qsd logistic.eco --vary b=1..3:3 --vary K=5,10 --summary", "rate of extinction|K = 5"),
        ("dl logistic.eco --show birth", "plain|Poisson-averaged|birth: A → 2 A"),
        ("dl --expr U/(1+U) --at U=4", "U/(1+U)|mean of U"),
    ] {
        desk.ok(&format!("{command} --plot a.svg"));
        let found = words(&desk.text("a.svg"));
        assert!(labels.split('|').all(|label| found.iter().any(|word| word == label)), "{command}: {found:?}");
    }
    let swept = desk.ok("qsd logistic.eco --vary b=2,3 --summary");
    let single = desk.ok("qsd logistic.eco --set b=3 --summary");
    let row = single.lines().nth(1).unwrap();
    assert!(swept.ends_with(&format!("3,{row}\n")));
}

#[test]
fn a_report_gives_only_the_value_that_counts_of_a_parameter_set_twice() {
    let arguments = ["report", "models/grass_forest.eco", "--until", "1", "--set", "N=50", "--set", "N=60"];
    let page = crate::common::ecoc(&arguments);
    assert!(page.contains("In this report, N = 60."));
    assert!(!page.contains("In this report, N = 50."));
}
