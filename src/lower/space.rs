//! The `space` line, and maps laid over the space.

use super::names::Kind;
use super::{Lowered, Lowering, all};
use crate::diagnostic::{Code, Span, nearest};
use crate::error::caps;
use crate::expr::brief;
use crate::graph::Family;
use crate::graph::MapId;
use crate::space::{Boundary, Domain, Patches, Raster, Space};
use crate::syntax::{Name, Node, NodeKind, SpaceLine, StatementKind};
use std::sync::Arc;

const SHAPES: [(&str, &str); 4] = [
    ("patches", "patches(M) or patches(\"file.csv\")"),
    ("lattice", "lattice(n), lattice(nx, ny) or lattice(MAP)"),
    ("line", "line(a..b)"),
    ("plane", "plane(a..b, c..d) or plane(MAP)"),
];

impl<'s> Lowering<'s> {
    pub(super) fn space(&mut self) -> Lowered<()> {
        if let Some((line, statement)) =
            self.only("space", |kind| if let StatementKind::Space(line) = kind { Some(line) } else { None })
        {
            let mut needs = Vec::new();
            line.arguments.iter().for_each(|argument| argument.value.mentions(&mut needs));
            needs.into_iter().for_each(|name| self.define(name));
            self.graph.space = self.shape(line, statement.span)?;
            if self.graph.family == Family::Points && !matches!(self.graph.space, Space::Continuum(_)) {
                let mismatch =
                    Code::Trait.at(statement.span, "individuals with traits cannot live on patches or a lattice");
                return self.fail(mismatch.help("use a line, a plane, or no `space` at all"));
            }
        }
        self.has_space = true;
        for coordinate in ["x", "y"].into_iter().take(self.graph.space.dimensions()) {
            if let Some(entry) = self.names.get(coordinate) {
                let message = format!("`{coordinate}` is a coordinate of the space, so it cannot be defined");
                self.report(Code::Reserved.at(entry.span, message).help("choose another name"));
            }
        }
        all(MapId::all(self.graph.maps.len()).map(|map| self.fit_map(map))).map(drop)
    }

    fn shape(&mut self, line: &'s SpaceLine, span: Span) -> Lowered<Space> {
        self.check_unnamed(&line.arguments, "leave the names out; x comes before y")?;
        let nodes: Vec<&'s Node> = line.arguments.iter().map(|argument| &argument.value).collect();
        let is_map = |name: &&Name| self.names.get(name.text.as_str()).is_some_and(|entry| entry.kind == Kind::Map);
        let map = nodes.first().and_then(|node| node.as_name()).filter(is_map);
        let shape = line.shape.text.as_str();
        Ok(match (shape, nodes.len(), map) {
            ("patches", 1, None) if line.boundary.is_some() => {
                return self.fail(Code::Space.at(span, "patches have no boundary").help("remove the last word"));
            }
            ("patches", 1, None) => Space::Patches(self.patches(nodes[0])?),
            ("lattice", 1, Some(map)) => Space::Lattice(self.outlined(map, line, true)?),
            ("plane", 1, Some(map)) => Space::Continuum(self.outlined(map, line, false)?),
            ("lattice", 1 | 2, None) => {
                let sides = all(nodes.iter().map(|node| self.how_many(node, "nodes", caps::PLACES)))?;
                self.within_limit(sides.iter().map(|&side| side as f64).product(), "nodes", caps::PLACES, span)?;
                Space::Lattice(self.rectangle(sides.iter().map(|&side| [-0.5, side as f64 - 0.5]).collect(), line)?)
            }
            ("line", 1, None) | ("plane", 2, None) => {
                let ranges = all(nodes.iter().map(|node| self.range(node, Code::Space)))?;
                Space::Continuum(self.rectangle(ranges, line)?)
            }
            _ => {
                let near = nearest(shape, SHAPES.map(|known| known.0))
                    .and_then(|near| SHAPES.iter().find(|known| known.0 == near));
                let help = near.map_or("a space is `patches`, `lattice`, `line` or `plane`".into(), |near| {
                    format!("write {}", near.1)
                });
                return self.fail(Code::Space.at(span, "this is not a form of space").help(help));
            }
        })
    }

    fn boundary(&mut self, line: &SpaceLine, default: Boundary) -> Lowered<Boundary> {
        let Some(word) = &line.boundary else { return Ok(default) };
        let known = [Boundary::Periodic, Boundary::Reflecting, Boundary::Open];
        known.into_iter().find(|boundary| boundary.word() == word.text).ok_or_else(|| {
            let unknown = Code::Space.at(word.span, format!("`{}` is not a boundary", word.text));
            self.report(unknown.help("a boundary is `periodic`, `reflecting` or `open`"))
        })
    }

    fn rectangle(&mut self, ranges: Vec<[f64; 2]>, line: &SpaceLine) -> Lowered<Domain> {
        let [low, high] = [0, 1].map(|end| [0, 1].map(|axis| ranges.get(axis).unwrap_or(&[-0.5, 0.5])[end]));
        Ok(Domain {
            dimensions: ranges.len(),
            low,
            high,
            boundary: self.boundary(line, Boundary::Periodic)?,
            outline: None,
        })
    }

    fn outlined(&mut self, map: &'s Name, line: &SpaceLine, lattice: bool) -> Lowered<Domain> {
        let index = self.map_named(map)?;
        let boundary = match self.boundary(line, Boundary::Open)? {
            Boundary::Periodic => {
                let periodic = Code::Space.at(map.span, "a space taken from a map cannot be periodic");
                return self.fail(periodic.help("it is `open` unless it says `reflecting`"));
            }
            Boundary::Reflecting => Boundary::Wall,
            open => open,
        };
        let mut raster = self.graph.maps[index].raster.clone();
        if lattice {
            self.frame = Some(raster.clone());
            raster = Arc::new(Raster { origin: [-0.5; 2], cell: [1.0; 2], ..(*raster).clone() });
        }
        Ok(Domain { dimensions: 2, low: raster.origin, high: raster.end(), boundary, outline: Some(raster) })
    }

    fn patches(&mut self, node: &'s Node) -> Lowered<Patches> {
        if !self.is_table(node) {
            return Ok(Patches {
                count: self.how_many(node, "patches", caps::PATCHES)?,
                dimensions: 0,
                positions: Vec::new(),
            });
        }
        let table = self.select(node)?;
        let count = table.len();
        self.within_limit(count as f64, "patches", caps::PATCHES, node.span)?;
        // A name that heads two columns has to be reported, and not taken for a missing one.
        let is_given = |name: &str| {
            table.has(name) || table.names().iter().any(|own| own.starts_with(&format!("{name} (column ")))
        };
        let dimensions = ["x", "y"].into_iter().take_while(|name| is_given(name)).count();
        let positions = if dimensions == 0 { Vec::new() } else { self.positions(&table, dimensions)? };
        for column in table.names() {
            if let Some(entry) =
                self.names.get(column.as_str()).filter(|entry| matches!(entry.kind, Kind::Parameter | Kind::Let))
            {
                let hides = Code::IgnoredData.at(entry.span, format!("`{column}` hides a column of the patch table"));
                self.report(hides.help("rename or remove it if the column is meant"));
            }
        }
        self.patch_table = Some(table);
        Ok(Patches { count, dimensions, positions })
    }

    /// `a..b`, with a below b.
    pub(super) fn range(&mut self, node: &'s Node, code: Code) -> Lowered<[f64; 2]> {
        let NodeKind::Range(ends) = &node.kind else {
            return self.fail(code.at(node.span, "a range is needed here").help("write its two ends, as in `0..5`"));
        };
        let ends = all(ends.iter().map(|end| Ok(self.constant(end, "the end of a range")?.0)))?;
        if !(ends[0] < ends[1] && (1e-100..1e100).contains(&(ends[1] - ends[0]))) {
            let message = format!("the range {}..{} has no usable length", brief(ends[0]), brief(ends[1]));
            return self.fail(code.at(node.span, message).help("the lower end comes first"));
        }
        Ok([ends[0], ends[1]])
    }

    /// A number of things that is at least 1.
    pub(super) fn how_many(&mut self, node: &'s Node, things: &str, limit: f64) -> Lowered<usize> {
        let value = self.constant(node, &format!("the number of {things}"))?.0;
        Ok(self.whole(value, 1.0, things, limit, node.span)? as usize)
    }

    pub(super) fn whole(&mut self, value: f64, least: f64, things: &str, limit: f64, span: Span) -> Lowered<u64> {
        let rounded = value.round();
        if value.is_nan() || rounded < least {
            let message = format!("the number of {things} must be at least {least}, but it is {}", brief(value));
            return self.fail(Code::BadValue.at(span, message));
        }
        self.within_limit(rounded, things, limit, span)?;
        if (value - rounded).abs() > 1e-9 * rounded {
            let message = format!("the number of {things}, {value}, is not whole");
            self.report(Code::Rounded.at(span, message).help(format!("it is rounded to {rounded}")));
        }
        Ok(rounded as u64)
    }

    fn within_limit(&mut self, count: f64, things: &str, limit: f64, span: Span) -> Lowered<()> {
        if count <= limit {
            return Ok(());
        }
        self.fail(
            Code::Limit
                .at(span, format!("{} {things} were asked for, and the limit is {}", brief(count), brief(limit))),
        )
    }

    /// Brings a map into the space's coordinates, and checks that it has a value all over the space.
    pub(super) fn fit_map(&mut self, index: MapId) -> Lowered<()> {
        let name = self.graph.maps[index].name.clone();
        let span = self.names[name.as_str()].span;
        if self.graph.space.dimensions() != 2 {
            let flat = Code::Space.at(span, format!("map `{name}` needs a space with x and y"));
            return self.fail(flat.help(format!("try `space plane({name})` or `space lattice({name})`")));
        }
        if let Space::Lattice(domain) = &self.graph.space {
            let (own, frame) = (&self.graph.maps[index].raster, self.frame.as_ref());
            let (origin, cell) = match frame {
                Some(frame) => (
                    [0, 1].map(|axis| (own.origin[axis] - frame.origin[axis]) / frame.cell[axis] - 0.5),
                    [0, 1].map(|axis| own.cell[axis] / frame.cell[axis]),
                ),
                None if own.shape == domain.nodes() => ([-0.5; 2], [1.0; 2]),
                None => (own.origin, own.cell),
            };
            self.graph.maps[index].raster = Arc::new(Raster { origin, cell, ..(**own).clone() });
        }
        let (space, raster) = (&self.graph.space, &self.graph.maps[index].raster);
        let gap = match space {
            Space::Continuum(domain) => gap_in(raster, domain),
            _ => space.inside_places().map(|place| space.locate(place).point).find(|&point| raster.at(point).is_nan()),
        };
        let Some([x, y]) = gap else { return Ok(()) };
        let message = format!("map `{name}` has no value at x = {x}, y = {y}, which is in the space");
        self.fail(Code::Data.at(span, message).help("fill the gap, or take the space from this map"))
    }
}

/// A point of the domain where the raster has no value.
fn gap_in(raster: &Raster, domain: &Domain) -> Option<[f64; 2]> {
    let inner = |point: &[f64; 2]| (0..2).all(|axis| domain.low[axis] < point[axis] && point[axis] < domain.high[axis]);
    let rim: Vec<[f64; 2]> = match &domain.outline {
        Some(outline) => (0..outline.values.len()).map(|cell| outline.centre(cell)).collect(),
        None => {
            [1e-9, 1.0 - 1e-9].map(|share| [0, 1].map(|axis| domain.low[axis] + share * domain.length(axis))).into()
        }
    };
    let empty_cells =
        (0..raster.values.len()).filter(|&cell| raster.values[cell].is_nan()).map(|cell| raster.centre(cell));
    rim.into_iter().chain(empty_cells.filter(inner)).find(|&point| domain.contains(point) && raster.at(point).is_nan())
}
