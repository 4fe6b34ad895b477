//! The `sites` line.

use super::scope::Reads;
use super::tables::Selection;
use super::{Lowered, Lowering, all};
use crate::diagnostic::Code;
use crate::error::caps;
use crate::graph::Sites;
use crate::space::PlaceId;
use crate::space::Space;
use crate::syntax::{Node, SitesLine, StatementKind};

impl<'s> Lowering<'s> {
    /// Gives the table that the sites came from, if they did.
    pub(super) fn sites(&mut self) -> Lowered<Option<Selection<'s>>> {
        let line = self.only("sites", |kind| if let StatementKind::Sites(line) = kind { Some(line) } else { None });
        let Some((SitesLine { count, density }, statement)) = line else { return Ok(None) };
        let listed = count.as_ref().is_some_and(|count| self.is_table(count));
        let mut table = None;
        let sites = match (&self.graph.space, count, density) {
            (Space::Lattice(_), None, _) => Sites::OnNodes,
            (Space::Continuum(_), Some(count), None) if listed => {
                let selection = table.insert(self.select(count)?);
                Sites::Listed(self.positions_inside(selection, "site", Code::Space)?.into())
            }
            (Space::Continuum(_), Some(count), _) if !listed => {
                let density = density.as_ref().map(|node| self.formula(node, "the density of sites", Reads::PLACE));
                let count = self.how_many(count, "sites", caps::PLACES)?;
                Sites::Drawn { count, density: density.transpose()?, line: statement.line }
            }
            (Space::Mixed | Space::Patches(_), Some(count), None) if !listed => {
                Sites::InPlaces(self.sites_in_places(count)?)
            }
            (space, ..) => {
                let help = match space {
                    Space::Lattice(_) => "on a lattice, write `sites` alone: each node has one",
                    Space::Continuum(_) => "write `sites N`, `sites N density EXPR` or `sites \"file.csv\"`",
                    _ => "write `sites N`; positions and densities need a line or plane",
                };
                return self
                    .fail(Code::Space.at(statement.span, "this `sites` line does not suit the space").help(help));
            }
        };
        self.graph.sites = Some(sites);
        Ok(table)
    }

    fn sites_in_places(&mut self, node: &'s Node) -> Lowered<Vec<u64>> {
        let formula = self.formula(node, "the number of sites", Reads::PLACE)?;
        let counts = all(PlaceId::all(self.graph.space.places()).map(|place| {
            let count = self.value_at(&formula, &self.graph.space.locate(place));
            self.whole(count, 0.0, "sites", caps::COUNT, node.span)
        }))?;
        self.whole(counts.iter().map(|&count| count as f64).sum(), 1.0, "sites", caps::COUNT, node.span)?;
        Ok(counts)
    }
}
