//! `kernel` lines.

use super::formula::Value;
use super::scope::{Reads, Scope};
use super::{Lowered, Lowering, Reported, all};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::error::caps;
use crate::expr::{Op, brief};
use crate::graph::{Family, Formula, Kernel, KernelForm, Symbol, Who};
use crate::space::{Profile, Space};
use crate::syntax::{Binding, Name, Node, NodeKind, StatementKind};

/// The built-in kernels that take a width.
const PROFILES: [fn(f64) -> Profile; 5] =
    [Profile::Gaussian, Profile::Exponential, Profile::Disc, Profile::Diamond, Profile::Square];

impl<'s> Lowering<'s> {
    pub(super) fn kernels(&mut self) -> Lowered<()> {
        let kernels = all(self.statements().iter().filter_map(|statement| {
            let StatementKind::Kernel { binding, within } = &statement.kind else { return None };
            Some(self.kernel(binding, within.as_ref()).map(|(form, reach)| Kernel {
                name: binding.name.text.clone(),
                form,
                reach,
                line: statement.line,
            }))
        }));
        self.graph.kernels = kernels?;
        Ok(())
    }

    fn kernel(&mut self, Binding { name, value }: &'s Binding, within: Option<&'s Node>) -> Lowered<(KernelForm, f64)> {
        if matches!(self.graph.space, Space::Mixed) && self.graph.family != Family::Points {
            let help = format!("add a `space` line, or write `A` for `{}[A]`", name.text);
            return self.fail(Code::Kernel.at(name.span, "a well-mixed model has no use for a kernel").help(help));
        }
        let (form, reach) = match (self.profile(value), &value.kind) {
            (Some(profile), _) => profile.and_then(|(profile, width)| self.built_in(profile, width, value.span))?,
            (None, NodeKind::List(_) | NodeKind::Text(_)) => (self.matrix(value)?, f64::INFINITY),
            _ => {
                self.open_kernels.push(&name.text);
                let lowered = self.kernel_formula(value, within);
                self.open_kernels.pop();
                lowered?
            }
        };
        if let Some(within) = within.filter(|_| !matches!(form, KernelForm::Formula { .. })) {
            return self.fail(
                Code::Kernel
                    .at(within.span, "only a formula takes `within`")
                    .help("remove it, or write the formula out"),
            );
        }
        if let Space::Continuum(domain) = &self.graph.space
            && domain.boundary.has_images()
        {
            let images: f64 = (0..domain.dimensions).map(|axis| 1.0 + 2.0 * reach / domain.length(axis)).product();
            if images > caps::IMAGES {
                let message = format!(
                    "this kernel covers {} images of the space, and the limit is {}",
                    brief(images.round()),
                    caps::IMAGES
                );
                return self
                    .fail(Code::Limit.at(value.span, message).help("so wide a kernel is flat: read the state itself"));
            }
        }
        Ok((form, reach))
    }

    fn profile(&mut self, node: &'s Node) -> Option<Lowered<(Profile, Option<Formula>)>> {
        if node.as_name().is_some_and(|name| name.text == "nearest") {
            return Some(Ok((Profile::Nearest, None)));
        }
        let NodeKind::Call { name, .. } = &node.kind else { return None };
        let make = PROFILES.into_iter().find(|make| make(1.0).word() == name.text)?;
        let Some(argument) = node.argument_of(&name.text) else {
            return Some(self.fail(
                Code::Misused.at(node.span, format!("`{}` takes 1 argument, its width, with no name", name.text)),
            ));
        };
        Some(self.constant(argument, "a built-in kernel's width").and_then(|(width, formula)| {
            let in_steps = !make(width).is_normalised();
            if if in_steps { width < 0.0 || width.fract() != 0.0 } else { !(1e-100..1e100).contains(&width) } {
                let wanted = if in_steps { "a whole number of steps" } else { "above 0" };
                let impossible = Code::BadValue.at(argument.span, format!("a kernel cannot be {} wide", brief(width)));
                return self.fail(impossible.help(format!("its width has to be {wanted}")));
            }
            Ok((make(width), Some(formula)))
        }))
    }

    fn built_in(&mut self, profile: Profile, width: Option<Formula>, span: Span) -> Lowered<(KernelForm, f64)> {
        let (dimensions, on_lattice) = (self.graph.space.dimensions(), matches!(self.graph.space, Space::Lattice(_)));
        let needs_lattice = profile == Profile::Nearest || !profile.is_normalised();
        if dimensions == 0 || (needs_lattice && !on_lattice) {
            let needs = if needs_lattice { "a lattice" } else { "distances, which this space does not have" };
            let help =
                if dimensions == 0 { "write a formula or a matrix" } else { "try `gaussian`, `exponential` or `disc`" };
            return self.fail(Code::Kernel.at(span, format!("`{}` needs {needs}", profile.word())).help(help));
        }
        let mut reach = profile.reach(dimensions);
        if !on_lattice {
            return Ok((KernelForm::BuiltIn { profile, peak: profile.peak(dimensions), width }, reach));
        }
        // A node's weight is below the kernel's mean over the step before it, so one more step keeps the tail as small.
        if matches!(profile, Profile::Gaussian(_) | Profile::Exponential(_)) {
            reach += 1.5;
        }
        let steps = crate::space::steps_within(reach);
        let nodes = (2.0 * steps + 1.0).powi(dimensions as i32);
        if nodes > caps::STENCIL {
            let message =
                format!("this kernel covers {} nodes, and the limit is {}", brief(nodes), brief(caps::STENCIL));
            return self.fail(Diagnostic { help: self.advice_on_cells(), ..Code::Limit.at(span, message) });
        }
        let [along_x, along_y] = [steps as i32, if dimensions == 2 { steps as i32 } else { 0 }];
        let offsets =
            (-along_y..=along_y).flat_map(|dy| (-along_x..=along_x).map(move |dx| [f64::from(dx), f64::from(dy)]));
        let within = offsets.filter(|[dx, dy]| dx * dx + dy * dy <= crate::space::squared_reach(reach));
        let mass: f64 =
            within.map(|offset| if matches!(profile, Profile::Disc(_)) { 1.0 } else { profile.shape(offset) }).sum();
        Ok((
            KernelForm::BuiltIn { profile, peak: if profile.is_normalised() { 1.0 / mass } else { 1.0 }, width },
            reach,
        ))
    }

    fn kernel_formula(&mut self, node: &'s Node, within: Option<&'s Node>) -> Lowered<(KernelForm, f64)> {
        let formula = self.formula(node, "a kernel", Reads::KERNEL)?;
        let Some(within) = within else {
            if let Some(domain) = self.graph.space.domain().filter(|domain| domain.boundary.has_images()) {
                let message =
                    format!("in a {} space a kernel formula has to say how far it reaches", domain.boundary.word());
                return self.fail(Code::Kernel.at(node.span, message).help("end it with `within R`"));
            }
            return Ok((KernelForm::Formula { formula, within: None }, f64::INFINITY));
        };
        let (reach, written) = self.constant(within, "the reach of a kernel")?;
        if self.graph.space.dimensions() == 0 {
            return self.fail(Code::Kernel.at(within.span, "`within` needs distances, which this space does not have"));
        }
        if reach <= 0.0 {
            return self.fail(
                Code::BadValue.at(within.span, format!("a kernel's reach must be above 0, but it is {}", brief(reach))),
            );
        }
        Ok((KernelForm::Formula { formula, within: Some(written) }, reach))
    }

    /// One kernel read in the formula of another, as in `stay / size'`.
    pub(super) fn kernel_value(&mut self, name: &'s Name, kernel: usize) -> Lowered<Value> {
        let mut lines = self.statements().iter().filter_map(|statement| match &statement.kind {
            StatementKind::Kernel { binding, within } => Some((&binding.value, within)),
            _ => None,
        });
        let (node, within) = lines.nth(kernel).ok_or(Reported)?;
        if self.open_kernels.contains(&name.text.as_str()) || self.open_kernels.len() > 4 {
            let message =
                format!("kernel `{}` is defined in terms of itself, or more than four kernels deep", name.text);
            return self.fail(Code::Cycle.at(name.span, message));
        }
        let scope = Scope::new("a kernel", Reads::KERNEL);
        if let NodeKind::List(rows) = &node.kind {
            self.matrix(node)?;
            let pick = |who: Who, entries: Vec<Value>| {
                let term = |(index, entry): (usize, Value)| {
                    let chosen = Value::operation(
                        Op::Equal,
                        vec![Value::symbol(Symbol::Patch(who)), Value::number(index as f64 + 1.0)],
                    );
                    Value::operation(Op::Mul, vec![chosen, entry])
                };
                Value::operation(Op::Add, entries.into_iter().enumerate().map(term).collect())
            };
            let row = |row: &'s Node| {
                Ok(pick(Who::Other, all(entries_of(row).iter().map(|entry| self.value(entry, &scope)))?))
            };
            return Ok(pick(Who::Focal, all(rows.iter().map(row))?));
        }
        if node.as_text().is_some() || within.is_some() || self.profile(node).is_some() {
            let help = "a kernel can read another that is a written matrix, or a formula without `within`";
            return self
                .fail(Code::Kernel.at(name.span, format!("`{}` cannot be read in a formula", name.text)).help(help));
        }
        self.open_kernels.push(&name.text);
        let value = self.whole_value(node, &scope);
        self.open_kernels.pop();
        value
    }

    fn matrix(&mut self, node: &'s Node) -> Lowered<KernelForm> {
        let Space::Patches(patches) = &self.graph.space else {
            return self.fail(
                Code::Kernel.at(node.span, "a matrix is a kernel only on patches").help("write a formula of `dist`"),
            );
        };
        let count = patches.count;
        let misshapen = |span: Span, what: String| {
            Code::Kernel
                .at(span, format!("{what}, but there are {count} patches"))
                .help(format!("the matrix must be {count} × {count}"))
        };
        if let Some(file) = node.as_text() {
            let matrix = self.read(node.span, self.source.files.matrix(file))?;
            if [matrix.rows, matrix.columns] != [count; 2] {
                let [rows, columns] = [matrix.rows, matrix.columns];
                return self
                    .fail(misshapen(node.span, format!("the matrix in {file} has {rows} rows and {columns} columns")));
            }
            self.warn_of_decimal_mark(node.span, matrix.doubt.as_deref());
            return Ok(KernelForm::Matrix {
                values: self.in_patch_order(&matrix, file, node.span)?,
                entries: Vec::new(),
            });
        }
        let (rows, mut entries) = (node.kind.children(), Vec::new());
        if rows.len() != count {
            return self.fail(misshapen(node.span, format!("this matrix has {} rows", rows.len())));
        }
        for (index, row) in rows.into_iter().enumerate() {
            let cells = entries_of(row);
            if cells.len() != count {
                let noun = if cells.len() == 1 { "entry" } else { "entries" };
                return self
                    .fail(misshapen(row.span, format!("row {} of this matrix has {} {noun}", index + 1, cells.len())));
            }
            entries.extend(all(cells.iter().map(|cell| self.constant(cell, "an entry of a matrix")))?);
        }
        let (values, entries): (Vec<f64>, _) = entries.into_iter().unzip();
        Ok(KernelForm::Matrix { values: values.into(), entries })
    }
}

/// A matrix's row; a lone number is a row of one.
fn entries_of(row: &Node) -> &[Node] {
    if let NodeKind::List(entries) = &row.kind { entries } else { std::slice::from_ref(row) }
}
