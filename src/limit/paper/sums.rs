//! How sums and integrals over places are written.

use super::notation::EquationNotation;
use super::phrases::{GAMMA, differential};
use crate::expr::Expr;
use crate::expr::print::{Fence, Math};
use crate::graph::{Direction, KernelForm, Sites, StateId, Who};
use crate::limit::equations::{Cumulant, Integral};
use crate::limit::quantity::{Quantity, unknown};
use crate::space::Profile;

impl EquationNotation<'_> {
    /// Whether it is what arrives from the nearest nodes.
    fn is_diffusion(&self, integral: &Integral) -> bool {
        let form = &self.graph.kernels[integral.kernel].form;
        integral.direction == Direction::ToFocal
            && matches!(form, KernelForm::BuiltIn { profile: Profile::Nearest, .. })
    }

    /// What arrives from the nearest nodes is what is here, plus a multiple of the lattice's Laplacian. In the result
    /// each such integral stands for that Laplacian.
    pub(super) fn with_laplacians(&self, expr: &Expr<Quantity>) -> Expr<Quantity> {
        expr.substitute(&mut |&quantity| match quantity {
            Quantity::Integral(id) if self.is_diffusion(&self.system.integrals[id]) => {
                let neighbours = Expr::Number(2.0 * self.graph.space.dimensions() as f64);
                Expr::Var(quantity) / neighbours + self.system.integrals[id].integrand.clone()
            }
            _ => Expr::Var(quantity),
        })
    }

    fn laplacian(&mut self, of: &Expr<Quantity>) -> Math {
        self.mentioned.laplacian = true;
        let operand = self.show(of);
        let is_bare = matches!(of, Expr::Var(Quantity::Unknown(_)));
        Math::Row(vec![Math::Symbol('Δ'), if is_bare { operand } else { operand.fenced(Fence::Square) }])
    }

    /// ∫ body dq(there), with q the law of the sites.
    fn over_site_law(&mut self, body: Math) -> Math {
        self.mentioned.site_law = true;
        let measure = differential(self.site_law.clone().of(vec![self.there()]));
        Math::big('∫', GAMMA, Math::product([body, measure]))
    }

    fn other_places(&self) -> Math {
        self.there().related('≠', self.here())
    }

    pub(super) fn integral(&mut self, integral: &Integral) -> Math {
        if self.is_diffusion(integral) {
            return self.laplacian(&integral.integrand);
        }
        let weight = match integral.direction {
            Direction::FromFocal => self.kernel(integral.kernel, self.here(), self.there()),
            Direction::ToFocal => self.kernel(integral.kernel, self.there(), self.here()),
        };
        let body = Math::product([weight, self.show_there(&integral.integrand)]);
        let range = if integral.without_own { self.other_places() } else { self.there() };
        let size_of_space = GAMMA.fenced(Fence::Bars);
        match &self.graph.sites {
            Some(Sites::Drawn { density: Some(_), .. }) => Math::product([size_of_space, self.over_site_law(body)]),
            Some(Sites::Drawn { density: None, .. }) => {
                Math::big('∫', GAMMA, Math::product([body, differential(self.there())]))
            }
            Some(Sites::Listed(points)) => {
                let share = size_of_space.over(Math::Number(points.len() as f64));
                Math::product([share, Math::big('∑', range, body)])
            }
            Some(Sites::InPlaces(_) | Sites::OnNodes) | None => Math::big('∑', range, body),
        }
    }

    pub(super) fn cumulant(&mut self, cumulant: &Cumulant) -> Math {
        let weights = Math::product(cumulant.kernels.chunk_by(PartialEq::eq).map(|same| {
            let weight = self.kernel(same[0], self.here(), self.there());
            if same.len() > 1 { weight.pow(Math::Number(same.len() as f64)) } else { weight }
        }));
        let range = self.other_places();
        let density = unknown(cumulant.state);
        if self.is_indexed() {
            Math::big('∑', range, Math::product([weights, self.show_there(&density)]))
        } else {
            // Every node of a neighbourhood has the focal node's density.
            Math::product([self.show(&density), Math::big('∑', range, weights)])
        }
    }

    /// A state over the whole space.
    pub(super) fn total(&mut self, state: StateId) -> Math {
        let amount = self.show_there(&unknown(state));
        match &self.graph.sites {
            Some(Sites::Drawn { .. }) => self.over_site_law(amount),
            Some(Sites::InPlaces(_) | Sites::OnNodes | Sites::Listed(_)) => {
                self.mentioned.site_law = true;
                let share = self.at(self.site_law.clone(), Who::Other, Vec::new());
                Math::big('∑', self.there(), Math::product([share, amount]))
            }
            None => Math::big('∑', self.there(), amount),
        }
    }
}
