//! Kernel weights between patches, and rules for the kernel sums.

use super::document::AssignmentRule;
use super::error::ExportError;
use super::exporter::{Exporter, PatchWeight, afford_elements, patch_number};
use super::formula::{SbmlFormula, read};
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{CompiledKernel, Coupling, Direction, Kernel, KernelForm, KernelId, KernelSum, Symbol};
use crate::space::PlaceId;

/// Every pair of patches is weighed, and may be written out.
const PATCHES_WITH_KERNELS: usize = 1000;

impl Exporter<'_> {
    pub fn add_kernels(&mut self) -> Result<()> {
        let graph = self.graph;
        let in_sums = graph.sums.iter().map(|sum| sum.kernel);
        let in_dispersal = graph.transitions.iter().filter_map(|transition| Some(transition.via()?.kernel));
        let mut links = 0;
        for kernel in in_sums.chain(in_dispersal) {
            if !self.weights.contains_key(&kernel) {
                let rows = self.weigh(kernel)?;
                self.weights.insert(kernel, rows);
            }
            links += self.weights[&kernel].iter().map(Vec::len).sum::<usize>();
            afford_elements(links)?;
        }

        for sum in &graph.sums {
            self.add_sum(sum);
        }
        Ok(())
    }

    /// A rule for the sum at each place.
    fn add_sum(&mut self, sum: &KernelSum) {
        let graph = self.graph;
        let states: Vec<&str> = sum.states.iter().map(|&state| graph.states[state].as_str()).collect();
        let name = format!("{}_{}", graph.kernels[sum.kernel].name, states.join("_"));
        let mut ids = Vec::new();
        for place in PlaceId::all(graph.space.places()) {
            let mut terms = Vec::new();
            for PatchWeight { other, weight } in &self.weights[&sum.kernel][place] {
                let amount = Expr::sum(sum.states.iter().map(|&state| read(&self.species[state][*other])));
                terms.push(self.in_model_units(weight.clone() * amount, *other));
            }
            let id = self.fresh(&self.at_place(&name, place));
            self.document.rules.push(AssignmentRule { id: id.clone(), formula: Expr::sum(terms) });
            ids.push(id);
        }
        self.sums.push(ids);
    }

    /// A weight that reads parameters is a parameter itself, so that it follows them. Any other is a number.
    fn weigh(&mut self, id: KernelId) -> Result<Vec<Vec<PatchWeight>>> {
        let graph = self.graph;
        let kernel = &graph.kernels[id];
        let patches = graph.space.places();
        if patches > PATCHES_WITH_KERNELS {
            let origin = graph.cite(kernel.line);
            let kernel = kernel.name.clone();
            return Err(ExportError::TooManyPatches { origin, kernel, patches, limit: PATCHES_WITH_KERNELS }.into());
        }
        // Refuses the weights that the simulator would.
        Coupling::new(graph, id, Direction::FromFocal)?;

        let mut compiled = CompiledKernel::new(graph, id);
        let mut rows = vec![Vec::new(); patches];
        for focal in PlaceId::all(patches) {
            let from = graph.space.locate(focal);
            for other in PlaceId::all(patches) {
                let to = graph.space.locate(other);
                let offset = [to.point[0] - from.point[0], to.point[1] - from.point[1]];
                let value = compiled.weight(&from, &to, offset);
                // The weight that a patch's only site has on itself, which nothing reads.
                if !value.is_finite() {
                    continue;
                }
                let weight = match self.definition_of_weight(kernel, focal, other) {
                    Some(definition) => {
                        let name = format!("{}_{}_{}", kernel.name, patch_number(focal), patch_number(other));
                        read(&self.add_constant(name, value, Some(definition)))
                    }
                    None if value == 0.0 => continue,
                    None => value.into(),
                };
                rows[focal].push(PatchWeight { other, weight });
            }
        }
        Ok(rows)
    }

    /// The formula of one weight, if that reads parameters.
    fn definition_of_weight(&self, kernel: &Kernel, focal: PlaceId, other: PlaceId) -> Option<SbmlFormula> {
        let formula = match &kernel.form {
            KernelForm::BuiltIn { .. } => return None,
            KernelForm::Formula { formula, .. } => {
                let dist = self.symbol(Symbol::Dist, focal, other).as_number()?;
                kernel.reaches(dist).then_some(formula)?
            }
            KernelForm::Matrix { entries, .. } => {
                entries.get(focal.index() * self.graph.space.places() + other.index())?
            }
        };
        let definition = self.formula_between(formula, focal, other);
        definition.as_number().is_none().then_some(definition)
    }
}
