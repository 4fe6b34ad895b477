//! Both engines of this family against exact laws. Debug builds also assert that every bracket holds its true value.

use super::thinning::Thinning;
use super::*;
use crate::Model;
use crate::expr::arbitrary::seeded;
use crate::simulate::SingleSums;
use crate::simulate::testing::{Law, models, options, run_to};
use rand::SeedableRng;

/// Thins all the way, whether or not that pays. None if some rate has no bound.
fn thinned<'t>(terrain: &'t Terrain, until: f64, survey: bool, rng: &mut Stream) -> Option<Landscape<'t>> {
    let mut landscape = Landscape::start(terrain, rng).unwrap();
    let mut thinning = Thinning::new(&landscape);
    if survey {
        thinning.meter.survey(&mut landscape);
    }
    while landscape.time < until {
        thinning.run(&mut landscape, until, 1 << 40, rng).unwrap().then_some(())?;
    }
    Some(landscape)
}

#[test]
fn random_models_follow_their_master_equations() {
    let (mut rng, mut stream, folder) = (seeded(12), Stream::seed_from_u64(3), tempfile::tempdir().unwrap());
    let mut thinnable = 0;
    for _ in 0..24 {
        let text = models::spatial_sites(folder.path(), &mut rng);
        let model = Model::parse(&text).unwrap();
        let (law, prepared) = (Law::at(&model.graph, 1.0), SingleSums::new(model.prepared()));
        for method in [Method::Auto, Method::Direct] {
            let terrain = Terrain::new(&prepared.0, options(method, 1.0)).unwrap();
            law.check(
                (0..1000).map(|_| run_to(&terrain, 1.0, &mut stream).fields()),
                &format!("{method:?} on\n{text}"),
            );
        }
        let terrain = Terrain::new(&prepared.0, options(Method::Auto, 1.0)).unwrap();
        let samples: Option<Vec<_>> =
            (0..1000).map(|index| Some(thinned(&terrain, 1.0, index % 2 == 0, &mut stream)?.fields())).collect();
        if let Some(samples) = samples {
            law.check(samples.into_iter(), &format!("thinning on\n{text}"));
            thinnable += 1;
        }
    }
    assert!(thinnable > 15);
}

/// Sites that read only sources which never change are independent, each with a known chance of having changed.
#[test]
fn brackets_are_exact_with_many_neighbours() {
    let mut rng = Stream::seed_from_u64(4);
    let kernels =
        ["gaussian(0.08)", "gaussian(0.3)", "exponential(0.03)", "disc(0.1)", "9 * (1 + 3 * dx) * (1 + x') within 0.2"];
    let rates = ["2 / (1 + exp((0.3 - K[S]) / 0.03))", "3 * K[S]", "9 * K[S]^2 + x / 4"];
    let spaces = ["line(0..1)", "plane(0..1, 0..1)"]
        .into_iter()
        .flat_map(|shape| ["periodic", "reflecting", "open"].map(|edge| format!("{shape} {edge}")));
    for (index, (space, kernel)) in spaces.flat_map(|space| kernels.map(|kernel| (space.clone(), kernel))).enumerate() {
        let (rate, start) = (rates[index % 3], "init S = 0.9 * x * (x > 0.4), A = rest");
        let text = format!(
            "space {space}\n sites 600 density 1 + x\n states A, B, S\n kernel K = {kernel}\n A -> B at {rate}\n {start}"
        );
        let prepared = SingleSums::new(Model::parse(&text).unwrap().prepared());
        let terrain = Terrain::new(&prepared.0, options(Method::Auto, 1.0)).unwrap();
        let (mut weigher, mut program) = (crate::graph::Weigher::new(terrain.graph, 0), terrain.rates[0].clone());
        let (mut surplus, mut variance) = (0.0, 0.0);
        for replicate in 0..if kernel == "gaussian(0.3)" { 2 } else { 4 } {
            let landscape = thinned(&terrain, 0.7, replicate % 2 == 0, &mut rng).unwrap();
            let sources: Vec<_> =
                landscape.sites().filter(|site| site.1 == 2).map(|site| landscape.locate(site.0)).collect();
            for (site, state) in landscape.sites().filter(|site| site.1 != 2) {
                let (here, mut sum) = (landscape.locate(site), 0.0);
                for source in &sources {
                    let reach = terrain.graph.kernels[0].reach;
                    terrain.domain.images(here.point, source.point, reach, |offset| {
                        sum += weigher.weight(&here, source, offset) / 600.0
                    });
                }
                let chance = 1.0
                    - (-0.7 * program.value(|symbol| if let Symbol::Sum(_) = symbol { sum } else { here.point[0] }))
                        .exp();
                (surplus, variance) = (surplus + f64::from(state == 1) - chance, variance + chance * (1.0 - chance));
            }
        }
        assert!(
            surplus.abs() < 4.5 * variance.sqrt(),
            "{surplus} ± {} more changes than expected in\n{text}",
            variance.sqrt()
        );
    }
}
