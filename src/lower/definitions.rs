//! Parameters, functions, named expressions, observables and maps, each lowered after those it uses.

use super::formula::{function, over_whole_space};
use super::names::{Kind, Meaning};
use super::scope::{Reads, Scope};
use super::{Lowered, Lowering, all};
use crate::diagnostic::{Code, Span};
use crate::expr::{Expr, Interval};
use crate::graph::{Family, Formula, Map, Observable, Parameter, Symbol, Who};
use crate::graph::{MapId, ParameterId};
use crate::space::PlaceId;
use crate::space::Space;
use crate::syntax::{Name, Node, NodeKind, StatementKind};
use std::collections::HashSet;

impl<'s> Lowering<'s> {
    /// Lowers the definitions that are left, in the order written as far as their needs allow.
    pub(super) fn definitions(&mut self) {
        for statement in self.statements() {
            use StatementKind::*;
            match &statement.kind {
                Param(bindings) | Let(bindings) | Observe(bindings) | Map(bindings) => {
                    bindings.iter().for_each(|binding| self.define(&binding.name));
                }
                Function { name, .. } => self.define(name),
                _ => {}
            }
        }
        let mut observables: Vec<_> = self.names.values().filter(|entry| entry.kind == Kind::Observable).collect();
        observables.sort_by_key(|entry| entry.span.start);
        for entry in observables {
            if let Meaning::Function(own, _) = &entry.meaning {
                self.graph
                    .observables
                    .push(Observable { name: own.name.clone(), formula: over_whole_space(&own.body) });
            }
        }
        self.graph.scale = self.scale().ok().flatten();
    }

    /// Lowers a definition after all that it uses. The stack is our own, as a chain of parameters may be long.
    pub(super) fn define(&mut self, name: &'s Name) {
        let (mut stack, mut open): (Vec<(&'s str, Vec<&'s Name>)>, _) = (Vec::new(), HashSet::new());
        let mut next = Some(name);
        loop {
            if let Some(name) = next
                && let Some(&Meaning::Pending { arguments, body }) =
                    self.names.get(name.text.as_str()).map(|entry| &entry.meaning)
            {
                if open.insert(name.text.as_str()) {
                    let mut needs = Vec::new();
                    body.mentions(&mut needs);
                    needs.retain(|need| arguments.iter().all(|argument| argument.text != need.text));
                    needs.reverse();
                    self.used.extend(needs.iter().map(|need| need.text.as_str()));
                    stack.push((&name.text, needs));
                } else {
                    let cycle: Vec<&str> =
                        stack.iter().map(|frame| frame.0).skip_while(|own| *own != name.text).collect();
                    self.report_cycle(&cycle, name.span);
                }
            }
            let Some((own, needs)) = stack.last_mut() else { return };
            next = needs.pop();
            if next.is_none() {
                self.finish(own);
                stack.pop();
            }
        }
    }

    fn report_cycle(&mut self, cycle: &[&'s str], span: Span) {
        let shown =
            if cycle.len() > 12 { format!("{} → …", cycle[..12].join(" → ")) } else { cycle.join(" → ") };
        let message = format!("`{}` is defined in terms of itself: {shown} → {}", cycle[0], cycle[0]);
        self.report(Code::Cycle.at(span, message).help("give one of these a value of its own"));
        cycle.iter().for_each(|name| self.settle(name, Meaning::Failed));
    }

    fn settle(&mut self, name: &str, meaning: Meaning<'s>) {
        if let Some(entry) = self.names.get_mut(name) {
            entry.meaning = meaning;
        }
    }

    fn finish(&mut self, name: &'s str) {
        let entry = self.names[name].clone();
        let Meaning::Pending { arguments, body } = entry.meaning else { return };
        let meaning = match entry.kind {
            Kind::Parameter => self.parameter(name, body).map(Meaning::Index),
            Kind::Map => self.map(name, body).map(Meaning::Index),
            Kind::Observable => {
                let scope = Scope::new("an observable", Reads::TIME | Reads::STATES | Reads::OBSERVABLES);
                self.whole_value(body, &scope).map(|mut value| {
                    value.reads = value.reads | Reads::OBSERVABLES;
                    function(name, &[], value)
                })
            }
            _ => self.function(name, arguments, body),
        };
        self.settle(name, meaning.unwrap_or(Meaning::Failed));
    }

    fn function(&mut self, name: &str, arguments: &'s [Name], body: &'s Node) -> Lowered<Meaning<'s>> {
        if let Some(file) = body.argument_of("interpolate").and_then(Node::as_text) {
            if arguments.len() > 1 {
                return self.fail(Code::Misused.at(arguments[1].span, "an interpolated function has one argument"));
            }
            let (curve, doubt) = &*self.read(body.span, self.source.files.curve(file, name))?;
            self.warn_of_decimal_mark(body.span, doubt.as_deref());
            return Ok(Meaning::Curve(curve.clone()));
        }
        let mut seen = HashSet::new();
        if let Some(twice) = arguments.iter().find(|argument| !seen.insert(&argument.text)) {
            return self
                .fail(Code::Repeated.at(twice.span, format!("`{name}` has two arguments named `{}`", twice.text)));
        }
        let scope = Scope { arguments, ..Scope::new("a function", Reads::EVERYTHING) };
        Ok(function(name, arguments, self.value(body, &scope)?))
    }

    fn parameter(&mut self, name: &str, body: &'s Node) -> Lowered<usize> {
        let on_patches = matches!(self.graph.space, Space::Patches(_));
        let (written, listed) = match &body.kind {
            NodeKind::List(entries) => (self.entries(entries)?, true),
            _ => (
                vec![self.formula(body, "a parameter", if on_patches { Reads::PLACE } else { Reads::NOTHING })?],
                false,
            ),
        };
        let Some(values) = self.settings.get(name) else {
            return self.add_parameter(name.to_owned(), written, listed, body.span);
        };
        let set = values.iter().map(|&value| Expr::Number(value)).collect();
        let index = self.add_parameter(name.to_owned(), set, values.len() != 1, body.span)?;
        self.graph.parameters[index].replaced = Some(Expr::sum(written));
        Ok(index)
    }

    /// A list inside a larger expression becomes a parameter named by its own text.
    pub(super) fn unnamed_list(&mut self, entries: &'s [Node], span: Span) -> Lowered<Symbol> {
        let definition = self.entries(entries)?;
        Ok(Symbol::ByPatch(ParameterId::new(self.add_parameter(self.quote(span), definition, true, span)?), Who::Focal))
    }

    fn entries(&mut self, entries: &'s [Node]) -> Lowered<Vec<Formula>> {
        if let Some(row) = entries.iter().find(|entry| matches!(entry.kind, NodeKind::List(_))) {
            let nested = Code::Misused.at(row.span, "a list holds numbers, not lists");
            return self.fail(nested.help("a matrix is the whole right-hand side of a `kernel` line"));
        }
        all(entries.iter().map(|entry| self.formula(entry, "an entry of a list", Reads::NOTHING)))
    }

    fn add_parameter(&mut self, name: String, definition: Vec<Formula>, listed: bool, span: Span) -> Lowered<usize> {
        let places = self.graph.space.places();
        if listed && !matches!(self.graph.space, Space::Patches(_)) {
            let help = if self.has_space { "add `space patches(M)`" } else { "the space cannot depend on it" };
            return self
                .fail(Code::Space.at(span, format!("`{name}` is a list, which gives one value a patch")).help(help));
        }
        if listed && definition.len() != places {
            let message = format!("`{name}` has {} values, but there are {places} patches", definition.len());
            return self.fail(Code::Space.at(span, message).help("give one value a patch"));
        }
        let by_patch = listed || definition[0].reads(|symbol| symbol.is_local());
        let values: Vec<f64> = (0..if by_patch { places } else { 1 })
            .map(|place| {
                self.value_at(
                    &definition[if listed { place } else { 0 }],
                    &self.graph.space.locate(PlaceId::new(place)),
                )
            })
            .collect();
        if let Some(place) = values.iter().position(|value| value.is_nan()) {
            let place = if by_patch { format!(" in patch {}", place + 1) } else { String::new() };
            let undefined = Code::BadValue.at(span, format!("`{name}` is NaN (not a number){place}"));
            return self.fail(undefined.help("look for 0 / 0, or the root or logarithm of a negative number"));
        }
        self.graph.parameters.push(Parameter { name, definition, replaced: None, values, by_patch });
        Ok(self.graph.parameters.len() - 1)
    }

    fn map(&mut self, name: &str, body: &Node) -> Lowered<usize> {
        let Some(file) = body.as_text() else {
            return self
                .fail(Code::Misused.at(body.span, "a map is a raster file").help("write `map rain = \"rain.asc\"`"));
        };
        let raster = self.read(body.span, self.source.files.raster(file))?;
        let known = raster.values.iter().filter(|value| !value.is_nan());
        let range = known.map(|&value| Interval::point(value)).reduce(Interval::hull).expect("a raster has a value");
        self.graph.maps.push(Map { name: name.to_owned(), raster, range });
        let index = self.graph.maps.len() - 1;
        if self.has_space {
            self.fit_map(MapId::new(index))?;
        }
        Ok(index)
    }

    fn scale(&mut self) -> Lowered<Option<ParameterId>> {
        let line = self.only("scale", |kind| if let StatementKind::Scale(names) = kind { Some(names) } else { None });
        let Some((names, statement)) = line else { return Ok(None) };
        let index = self.parameter_named(&names[0])?;
        let parameter = &self.graph.parameters[index];
        if self.graph.family == Family::Sites {
            let help = "remove it: the limit of a site model is that of many sites";
            return self.fail(Code::Misused.at(statement.span, "a site model has no `scale`").help(help));
        }
        if names.len() > 1 || parameter.by_patch || !(parameter.values[0] > 0.0 && parameter.values[0].is_finite()) {
            return self
                .fail(Code::BadValue.at(statement.span, "the scale is one parameter, with one finite value above 0"));
        }
        Ok(Some(index))
    }

    pub(super) fn warn_of_decimal_mark(&mut self, span: Span, doubt: Option<&str>) {
        if let Some(doubt) = doubt {
            let help = "remove any thousands separators; if these are decimals, give one of them a fourth";
            self.report(Code::DecimalMark.at(span, doubt).help(help));
        }
    }

    /// What was read from a file, or its error at the place in the model that names the file.
    pub(super) fn read<T>(&mut self, span: Span, result: crate::Result<T>) -> Lowered<T> {
        result.map_err(|error| self.report(Code::Data.at(span, error.to_string())))
    }
}
