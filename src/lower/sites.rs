//! The `sites` line.

use super::error::{ListedThing, SpaceFinding};
use super::lowering::Lowering;
use super::reads::Reads;
use super::reported::{Lowered, collect_all};
use super::selection::TableSelection;
use crate::error::caps;
use crate::expr::Interval;
use crate::graph::Sites;
use crate::space::{PlaceId, Space};
use crate::syntax::{Node, SitesLine, StatementKind};

impl<'s> Lowering<'s> {
    /// Gives the table that the sites came from, if they did, since it may have their starting states too.
    pub(super) fn sites(&mut self) -> Lowered<Option<TableSelection<'s>>> {
        let pick = |kind: &'s StatementKind| if let StatementKind::Sites(line) = kind { Some(line) } else { None };
        let Some((SitesLine { count, density }, statement)) = self.only_statement("sites", pick) else {
            return Ok(None);
        };
        let span = statement.span;
        let is_listed = count.as_ref().is_some_and(|count| self.is_table(count));

        let mut table = None;
        let sites = match (&self.graph.space, count, density) {
            (Space::Lattice(_), None, _) => Sites::OnNodes,
            (Space::Lattice(_), ..) => return self.fail(SpaceFinding::SitesOnLattice { span }),

            (Space::Continuum(_), Some(count), _) if !is_listed => {
                self.drawn_sites(count, density.as_ref(), statement.line)?
            }
            (Space::Continuum(_), Some(list), None) => {
                let selection = self.select(list)?;
                let positions = self.positions_inside(&selection, ListedThing::Site)?;
                table = Some(selection);
                Sites::Listed(positions.into())
            }
            (Space::Continuum(_), ..) => return self.fail(SpaceFinding::SitesInContinuum { span }),

            (Space::Mixed | Space::Patches(_), Some(count), None) if !is_listed => self.sites_in_places(count)?,
            (Space::Mixed | Space::Patches(_), ..) => return self.fail(SpaceFinding::SitesInPlaces { span }),
        };
        self.graph.sites = Some(sites);
        Ok(table)
    }

    fn drawn_sites(&mut self, count: &'s Node, density: Option<&'s Node>, line: usize) -> Lowered<Sites> {
        let density = density.map(|node| self.formula(node, "the density of sites", Reads::PLACE));
        let count = self.how_many(count, "sites", caps::PLACES)?;
        Ok(Sites::Drawn { count, density: density.transpose()?, line })
    }

    /// A patch may have no sites, but the space has to have some.
    fn sites_in_places(&mut self, node: &'s Node) -> Lowered<Sites> {
        let formula = self.formula(node, "the number of sites", Reads::PLACE)?;
        let counts = collect_all(PlaceId::all(self.graph.space.places()).map(|place| {
            let count = self.value_at(&formula, &self.graph.space.locate(place));
            self.whole_number(count, "sites", Interval::new(0.0, caps::COUNT), node.span)
        }))?;
        let total = counts.iter().map(|&count| count as f64).sum();
        self.whole_number(total, "sites", Interval::new(1.0, caps::COUNT), node.span)?;
        Ok(Sites::InPlaces(counts))
    }
}
