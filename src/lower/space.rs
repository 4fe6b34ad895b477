//! The `space` line.
//!
//! It is lowered before the definitions, since what they mean depends on it. Only those that it mentions itself come
//! earlier.

use super::error::{NameFinding, RangeOwner, SpaceFinding};
use super::lowering::Lowering;
use super::meaning::NameKind;
use super::reported::{Lowered, collect_all};
use crate::diagnostic::Span;
use crate::error::caps;
use crate::expr::Interval;
use crate::graph::{Family, MapId};
use crate::space::{AXIS_NAMES, Boundary, Domain, Raster, Space};
use crate::syntax::{Name, Node, SpaceLine, StatementKind};
use std::sync::Arc;

/// The second axis of a space with one dimension. See [`Domain::dimensions`].
const UNIT_WIDTH: Interval = Interval::new(-0.5, 0.5);

impl<'s> Lowering<'s> {
    pub(super) fn space(&mut self) -> Lowered<()> {
        let pick = |kind: &'s StatementKind| if let StatementKind::Space(line) = kind { Some(line) } else { None };
        if let Some((line, statement)) = self.only_statement("space", pick) {
            for name in line.arguments.iter().flat_map(|argument| argument.value.mentions()) {
                self.define(name);
            }
            self.graph.space = self.space_line(line, statement.span)?;
            if self.graph.family == Family::Points && !matches!(self.graph.space, Space::Continuum(_)) {
                return self.fail(SpaceFinding::TraitsInPlaces { span: statement.span });
            }
        }
        self.space_is_known = true;

        for coordinate in &AXIS_NAMES[..self.graph.space.dimensions()] {
            if self.names.contains_key(coordinate) {
                self.report(NameFinding::CoordinateDefined { name: self.as_declared(coordinate) });
            }
        }
        // The maps that the line mentions were read before there was a space to fit them to.
        collect_all(MapId::all(self.graph.maps.len()).map(|map| self.fit_map(map)))?;
        Ok(())
    }

    fn space_line(&mut self, line: &'s SpaceLine, span: Span) -> Lowered<Space> {
        if let Some(keyword) = line.arguments.iter().find_map(|argument| argument.keyword.as_ref()) {
            return self.fail(SpaceFinding::NamedArgument { span: keyword.span });
        }
        let arguments: Vec<&'s Node> = line.arguments.iter().map(|argument| &argument.value).collect();
        let first_name = arguments.first().and_then(|first| first.as_name());
        let map = first_name.filter(|name| self.kind_of(&name.text) == Some(NameKind::Map));

        match (line.shape.text.as_str(), arguments.len(), map) {
            ("patches", 1, None) if line.boundary.is_some() => self.fail(SpaceFinding::BoundaryOfPatches { span }),
            ("patches", 1, None) => self.patches(arguments[0]).map(Space::Patches),
            ("lattice", 1 | 2, None) => self.lattice(&arguments, line, span).map(Space::Lattice),
            ("lattice", 1, Some(map)) => self.lattice_of_map(map, line).map(Space::Lattice),
            ("line", 1, None) | ("plane", 2, None) => self.continuum(&arguments, line).map(Space::Continuum),
            ("plane", 1, Some(map)) => self.plane_of_map(map, line).map(Space::Continuum),
            (shape, ..) => self.fail(SpaceFinding::UnknownForm { span, shape: shape.to_owned() }),
        }
    }

    fn lattice(&mut self, sides: &[&'s Node], line: &SpaceLine, span: Span) -> Lowered<Domain> {
        let sides = collect_all(sides.iter().map(|side| self.how_many(side, "nodes", caps::PLACES)))?;
        let nodes = sides.iter().map(|&side| side as f64).product();
        self.check_limit(nodes, "nodes", caps::PLACES, span)?;
        // The nodes stand at 0, 1, 2, …, each in the middle of its cell.
        let ranges: Vec<Interval> = sides.iter().map(|&side| Interval::new(-0.5, side as f64 - 0.5)).collect();
        self.rectangle(&ranges, line)
    }

    fn continuum(&mut self, sides: &[&'s Node], line: &SpaceLine) -> Lowered<Domain> {
        let ranges = collect_all(sides.iter().map(|side| self.range(side, RangeOwner::Space)))?;
        self.rectangle(&ranges, line)
    }

    /// The domain with these one or two sides.
    fn rectangle(&mut self, ranges: &[Interval], line: &SpaceLine) -> Lowered<Domain> {
        let x = ranges[0];
        let y = ranges.get(1).copied().unwrap_or(UNIT_WIDTH);
        let boundary = self.boundary(line, Boundary::Periodic)?;
        Ok(Domain { dimensions: ranges.len(), low: [x.low, y.low], high: [x.high, y.high], boundary, outline: None })
    }

    /// A node for each cell of the map that has a value.
    fn lattice_of_map(&mut self, name: &'s Name, line: &SpaceLine) -> Lowered<Domain> {
        let map = self.map_named(name)?;
        let boundary = self.boundary_of_outline(name, line)?;
        let raster = self.graph.maps[map].raster.clone();
        let in_cells = Raster { origin: [-0.5; 2], cell: [1.0; 2], ..Raster::clone(&raster) };
        self.lattice_raster = Some(raster);
        Ok(inside_outline(Arc::new(in_cells), boundary))
    }

    /// The part of the plane where the map has a value.
    fn plane_of_map(&mut self, name: &'s Name, line: &SpaceLine) -> Lowered<Domain> {
        let map = self.map_named(name)?;
        let boundary = self.boundary_of_outline(name, line)?;
        Ok(inside_outline(self.graph.maps[map].raster.clone(), boundary))
    }

    fn boundary(&mut self, line: &SpaceLine, default: Boundary) -> Lowered<Boundary> {
        let Some(word) = &line.boundary else { return Ok(default) };
        let known = [Boundary::Periodic, Boundary::Reflecting, Boundary::Open];
        match known.into_iter().find(|boundary| boundary.word() == word.text) {
            Some(boundary) => Ok(boundary),
            None => self.fail(SpaceFinding::UnknownBoundary { word: word.clone() }),
        }
    }

    /// An outline of any shape can be neither joined to itself nor mirrored.
    fn boundary_of_outline(&mut self, map: &Name, line: &SpaceLine) -> Lowered<Boundary> {
        match self.boundary(line, Boundary::Open)? {
            Boundary::Periodic => self.fail(SpaceFinding::PeriodicOutline { span: map.span }),
            Boundary::Reflecting | Boundary::Wall => Ok(Boundary::Wall),
            Boundary::Open => Ok(Boundary::Open),
        }
    }
}

fn inside_outline(outline: Arc<Raster>, boundary: Boundary) -> Domain {
    Domain { dimensions: 2, low: outline.origin, high: outline.end(), boundary, outline: Some(outline) }
}
