//! Both engines of this family against exact laws. Debug builds also assert that every bracket holds its true value.

use super::model::SiteModel;
use super::state::SiteState;
use super::thinning::SiteThinning;
use crate::Model;
use crate::expr::arbitrary::seeded;
use crate::graph::{CompiledKernel, KernelId, StateId, Symbol};
use crate::simulate::engine::{Method, Stream};
use crate::simulate::selection::EngineVerdict;
use crate::simulate::testing::{ExactLaw, models, options, prepare, run_to};
use crate::space::Location;
use rand::SeedableRng;

/// Thins all the way, whether or not that pays. Even replicates begin with a survey. None if some rate has no bound.
fn thinned<'m>(model: &'m SiteModel, until: f64, replicate: usize, rng: &mut Stream) -> Option<SiteState<'m>> {
    let mut landscape = SiteState::start(model, rng).unwrap();
    let mut thinning = SiteThinning::new(&landscape);
    if replicate.is_multiple_of(2) {
        thinning.survey(&mut landscape);
    }
    while landscape.time < until {
        if thinning.run(&mut landscape, until, 1 << 40, rng).unwrap() == EngineVerdict::Switch {
            return None;
        }
    }
    Some(landscape)
}

#[test]
fn random_models_follow_their_master_equations() {
    let mut rng = seeded(12);
    let mut stream = Stream::seed_from_u64(3);
    let folder = tempfile::tempdir().unwrap();
    let mut thinnable = 0;
    for _ in 0..24 {
        let text = models::spatial_sites(folder.path(), &mut rng);
        let law = ExactLaw::at(&Model::parse(&text).unwrap().graph, 1.0);
        let prepared = prepare(&text);
        for method in [Method::Auto, Method::Direct] {
            let model = SiteModel::new(&prepared.graph, options(method, 1.0)).unwrap();
            let samples = (0..1000).map(|_| run_to(&model, 1.0, &mut stream).fields());
            law.check(samples, &format!("{method:?} on\n{text}"));
        }

        let model = SiteModel::new(&prepared.graph, options(Method::Auto, 1.0)).unwrap();
        let samples: Option<Vec<_>> =
            (0..1000).map(|replicate| Some(thinned(&model, 1.0, replicate, &mut stream)?.fields())).collect();
        if let Some(samples) = samples {
            law.check(samples.into_iter(), &format!("thinning on\n{text}"));
            thinnable += 1;
        }
    }
    assert!(thinnable > 15);
}

/// Sites that read only sources which never change are independent, each with a known chance of having changed.
fn check_independent_sites(space: &str, kernel: &str, rate: &str, rng: &mut Stream) {
    const CHANGED: StateId = StateId::new(1);
    const SOURCE: StateId = StateId::new(2);
    const UNTIL: f64 = 0.7;

    let text = format!(
        "space {space}\n sites 600 density 1 + x\n states A, B, S\n kernel K = {kernel}\n A -> B at {rate}
         init S = 0.9 * x * (x > 0.4), A = rest"
    );
    let prepared = prepare(&text);
    let model = SiteModel::new(&prepared.graph, options(Method::Auto, 1.0)).unwrap();
    let replicates = if kernel == "gaussian(0.3)" { 2 } else { 4 };
    let reach = model.graph.kernels[0].reach;
    let mut kernel = CompiledKernel::new(model.graph, KernelId::new(0));
    let mut program = model.rates[0].clone();

    let mut surplus = 0.0;
    let mut variance = 0.0;
    for replicate in 0..replicates {
        let landscape = thinned(&model, UNTIL, replicate, rng).unwrap();
        let sources: Vec<Location> = landscape.sites_in(SOURCE).map(|site| landscape.locate(site)).collect();
        for (site, state) in landscape.sites().filter(|&(_, state)| state != SOURCE) {
            let here = landscape.locate(site);
            let mut sum = 0.0;
            for source in &sources {
                model.domain.images(here.point, source.point, reach, |offset| {
                    sum += kernel.weight(&here, source, offset) / 600.0;
                });
            }
            let rate = program.value(|symbol| if let Symbol::Sum(_) = symbol { sum } else { here.point[0] });
            let chance = 1.0 - (-UNTIL * rate).exp();
            surplus += f64::from(state == CHANGED) - chance;
            variance += chance * (1.0 - chance);
        }
    }
    let sd = variance.sqrt();
    assert!(surplus.abs() < 4.5 * sd, "{surplus} ± {sd} more changes than expected in\n{text}");
}

#[test]
fn brackets_are_exact_with_many_neighbours() {
    let mut rng = Stream::seed_from_u64(4);
    let kernels =
        ["gaussian(0.08)", "gaussian(0.3)", "exponential(0.03)", "disc(0.1)", "9 * (1 + 3 * dx) * (1 + x') within 0.2"];
    let mut rates = ["2 / (1 + exp((0.3 - K[S]) / 0.03))", "3 * K[S]", "9 * K[S]^2 + x / 4"].into_iter().cycle();
    for shape in ["line(0..1)", "plane(0..1, 0..1)"] {
        for edge in ["periodic", "reflecting", "open"] {
            for kernel in kernels {
                check_independent_sites(&format!("{shape} {edge}"), kernel, rates.next().unwrap(), &mut rng);
            }
        }
    }
}
