//! Kernel weights between patches, and rules for the kernel sums.

use super::{BYTES_PER_ELEMENT, Exporter, Math, read};
use crate::expr::Expr;
use crate::graph::{Coupling, Direction, KernelForm, Symbol, Weigher};
use crate::{Error, Result, limits};

/// Every pair of patches is weighed, and may be written out.
const PATCHES_WITH_KERNELS: usize = 1000;

impl Exporter<'_> {
    pub fn add_kernels(&mut self) -> Result<()> {
        let graph = self.graph;
        let dispersals = graph.transitions.iter().filter_map(|transition| Some(transition.via()?.0));
        let mut links = 0;
        for kernel in graph.sums.iter().map(|sum| sum.kernel).chain(dispersals) {
            if !self.weights.contains_key(&kernel) {
                let rows = self.weigh(kernel)?;
                self.weights.insert(kernel, rows);
            }
            links += self.weights[&kernel].iter().map(Vec::len).sum::<usize>();
            limits::afford(links as f64 * BYTES_PER_ELEMENT, "the SBML")?;
        }
        for sum in &graph.sums {
            let states: Vec<&str> = sum.states.iter().map(|&state| graph.states[state].as_str()).collect();
            let name = format!("{}_{}", graph.kernels[sum.kernel].name, states.join("_"));
            let mut ids = Vec::new();
            for place in 0..graph.space.places() {
                let term = |(other, weight): &(usize, Math)| {
                    let amount = Expr::sum(sum.states.iter().map(|&state| read(&self.species[state][*other])));
                    self.share(weight.clone() * amount, *other)
                };
                let rule = Expr::sum(self.weights[&sum.kernel][place].iter().map(term));
                let id = self.fresh(&self.at_place(&name, place));
                self.document.rules.push((id.clone(), rule));
                ids.push(id);
            }
            self.sums.push(ids);
        }
        Ok(())
    }

    /// A weight that reads parameters is a parameter itself, so that it follows them. Any other is a number.
    fn weigh(&mut self, index: usize) -> Result<Vec<Vec<(usize, Math)>>> {
        let (graph, places) = (self.graph, self.graph.space.places());
        let kernel = &graph.kernels[index];
        if places > PATCHES_WITH_KERNELS {
            let cause = format!(
                "kernel {} joins {places} patches, and the limit for SBML is {PATCHES_WITH_KERNELS}",
                kernel.name
            );
            return Err(Error::run(format!("{}: {cause}", graph.cite(kernel.line))));
        }
        // Refuses the weights that the simulator would.
        Coupling::new(graph, index, Direction::FromFocal)?;
        let mut weigher = Weigher::new(graph, index);
        let mut rows = vec![Vec::new(); places];
        for pair @ [focal, other] in (0..places).flat_map(|focal| (0..places).map(move |other| [focal, other])) {
            let [from, to] = pair.map(|place| graph.space.locate(place));
            let value = weigher.weight(&from, &to, [0, 1].map(|axis| to.point[axis] - from.point[axis]));
            let is_near = self.symbol(Symbol::Dist, pair).as_number().is_some_and(|dist| kernel.reaches(dist));
            let formula = match &kernel.form {
                KernelForm::Formula { formula, .. } if is_near => Some(formula),
                KernelForm::Matrix { entries, .. } => entries.get(focal * places + other),
                _ => None,
            };
            let definition =
                formula.map(|formula| formula.substitute(&mut |&symbol| self.symbol(symbol, pair)).inlined());
            let weight = match definition.filter(|definition| definition.as_number().is_none()) {
                // The own weight of a patch's only site, which nothing reads.
                _ if !value.is_finite() => continue,
                None if value == 0.0 => continue,
                None => value.into(),
                definition => {
                    read(&self.add_constant(format!("{}_{}_{}", kernel.name, focal + 1, other + 1), value, definition))
                }
            };
            rows[focal].push((other, weight));
        }
        Ok(rows)
    }
}
