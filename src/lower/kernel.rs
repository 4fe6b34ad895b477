//! `kernel` lines: built-in kernels and formulas. Matrices are in `matrix.rs`.

use super::error::KernelFinding;
use super::lowering::Lowering;
use super::numbers::USABLE_LENGTHS;
use super::reads::Reads;
use super::reported::{Lowered, Reported, collect_all};
use super::scope::Scope;
use super::value::Value;
use crate::diagnostic::Span;
use crate::error::caps;
use crate::graph::{Family, Formula, Kernel, KernelForm, KernelId};
use crate::space::{Profile, Space, squared_length, squared_reach, steps_within};
use crate::syntax::{KernelLine, Name, Node, NodeKind, StatementKind};

/// How deep kernels may read one another. The message for it says "four".
const DEEPEST_NESTING: usize = 4;
/// What is added to the reach of a kernel with a tail on a lattice. A node's weight is below the kernel's mean over
/// the step before it, so one more step, straight or diagonal, keeps the part that is cut off as small as on a plane.
const EXTRA_LATTICE_REACH: f64 = 1.5;

/// A built-in kernel as a model writes it.
struct WrittenProfile {
    profile: Profile,
    width: Option<Formula>,
}

/// What the right-hand side of a `kernel` line comes to.
struct KernelBody {
    form: KernelForm,
    reach: f64,
}

impl<'s> Lowering<'s> {
    pub(super) fn kernels(&mut self) -> Lowered<()> {
        let kernels = self.kernel_lines().map(|(line, number)| self.kernel(line, number));
        self.graph.kernels = collect_all(kernels)?;
        Ok(())
    }

    /// Each with the number of its line, in the order of their ids.
    fn kernel_lines(&self) -> impl Iterator<Item = (&'s KernelLine, usize)> + use<'s> {
        self.statements().iter().filter_map(|statement| {
            if let StatementKind::Kernel(line) = &statement.kind { Some((line, statement.line)) } else { None }
        })
    }

    fn kernel(&mut self, written: &'s KernelLine, line: usize) -> Lowered<Kernel> {
        let KernelLine { name, value, within } = written;
        if matches!(self.graph.space, Space::Mixed) && self.graph.family != Family::Points {
            return self.fail(KernelFinding::WellMixed { name: name.clone() });
        }

        let KernelBody { form, reach } = if let Some(profile) = self.profile(value) {
            self.built_in(profile?, value.span)?
        } else if matches!(value.kind, NodeKind::List(_) | NodeKind::Text(_)) {
            KernelBody { form: self.matrix(value)?, reach: f64::INFINITY }
        } else {
            self.open_kernels.push(&name.text);
            let body = self.kernel_formula(value, within.as_ref());
            self.open_kernels.pop();
            body?
        };

        if let Some(within) = within
            && !matches!(form, KernelForm::Formula { .. })
        {
            return self.fail(KernelFinding::WithinOfNonFormula { span: within.span });
        }
        self.check_images(reach, value.span)?;
        Ok(Kernel { name: name.text.clone(), form, reach, line })
    }

    /// Refuses a kernel that reaches round a periodic or reflecting space too many times.
    fn check_images(&mut self, reach: f64, span: Span) -> Lowered<()> {
        if let Space::Continuum(domain) = &self.graph.space
            && domain.boundary.has_images()
        {
            let images: f64 = (0..domain.dimensions).map(|axis| 1.0 + 2.0 * reach / domain.length(axis)).product();
            if images > caps::IMAGES {
                return self.fail(KernelFinding::TooManyImages { span, images });
            }
        }
        Ok(())
    }

    /// None if the node does not name a built-in kernel.
    fn profile(&mut self, node: &'s Node) -> Option<Lowered<WrittenProfile>> {
        if node.as_name().is_some_and(|name| name.text == Profile::Nearest.word()) {
            return Some(Ok(WrittenProfile { profile: Profile::Nearest, width: None }));
        }
        let NodeKind::Call { name, .. } = &node.kind else { return None };
        let make = Profile::with_width(&name.text)?;
        Some(self.profile_with_width(node, &name.text, make))
    }

    fn profile_with_width(&mut self, call: &'s Node, word: &str, make: fn(f64) -> Profile) -> Lowered<WrittenProfile> {
        let Some(argument) = call.argument_of(word) else {
            return self.fail(KernelFinding::WidthNotGiven { span: call.span, word: word.to_owned() });
        };
        let constant = self.constant(argument, "a built-in kernel's width")?;
        let width = constant.value;
        let profile = make(width);

        let in_steps = profile.needs_lattice();
        let is_usable = if in_steps { width >= 0.0 && width.fract() == 0.0 } else { USABLE_LENGTHS.contains(&width) };
        if !is_usable {
            return self.fail(KernelFinding::BadWidth { span: argument.span, width, in_steps });
        }
        Ok(WrittenProfile { profile, width: Some(constant.formula) })
    }

    /// Fits a built-in kernel to the space, with the reach and the height that it has there.
    fn built_in(&mut self, written: WrittenProfile, span: Span) -> Lowered<KernelBody> {
        let WrittenProfile { profile, width } = written;
        let dimensions = self.graph.space.dimensions();
        let on_lattice = matches!(self.graph.space, Space::Lattice(_));
        if dimensions == 0 || (profile.needs_lattice() && !on_lattice) {
            return self.fail(KernelFinding::UnsuitedProfile { span, profile, dimensions });
        }

        let mut reach = profile.reach(dimensions);
        if !on_lattice {
            let form = KernelForm::BuiltIn { profile, peak: profile.peak(dimensions), width };
            return Ok(KernelBody { form, reach });
        }

        if profile.has_tail() {
            reach += EXTRA_LATTICE_REACH;
        }
        let nodes = (2.0 * steps_within(reach) + 1.0).powi(dimensions as i32);
        if nodes > caps::STENCIL {
            return self.fail(KernelFinding::TooManyNodes { span, nodes, units: self.width_units() });
        }
        let peak = if profile.is_normalised() { 1.0 / mass_on_lattice(profile, reach, dimensions) } else { 1.0 };
        Ok(KernelBody { form: KernelForm::BuiltIn { profile, peak, width }, reach })
    }

    fn kernel_formula(&mut self, node: &'s Node, within: Option<&'s Node>) -> Lowered<KernelBody> {
        let formula = self.formula(node, "a kernel", Reads::KERNEL)?;
        let Some(within) = within else {
            // There would be no end to the images under it.
            if let Some(domain) = self.graph.space.domain()
                && domain.boundary.has_images()
            {
                return self.fail(KernelFinding::WithinMissing { span: node.span, boundary: domain.boundary });
            }
            return Ok(KernelBody { form: KernelForm::Formula { formula, within: None }, reach: f64::INFINITY });
        };

        let reach = self.constant(within, "the reach of a kernel")?;
        if self.graph.space.dimensions() == 0 {
            return self.fail(KernelFinding::WithinWithoutDistances { span: within.span });
        }
        if reach.value <= 0.0 {
            return self.fail(KernelFinding::BadReach { span: within.span, reach: reach.value });
        }
        Ok(KernelBody { form: KernelForm::Formula { formula, within: Some(reach.formula) }, reach: reach.value })
    }

    /// One kernel read in the formula of another, as in `stay / size'`. Its text is lowered again in that place.
    pub(super) fn kernel_value(&mut self, name: &'s Name, kernel: KernelId) -> Lowered<Value> {
        let (line, _) = self.kernel_lines().nth(kernel.index()).ok_or(Reported)?;
        let node = &line.value;
        if self.open_kernels.contains(&name.text.as_str()) || self.open_kernels.len() > DEEPEST_NESTING {
            return self.fail(KernelFinding::NestedTooDeep { name: name.clone() });
        }

        let scope = Scope::new("a kernel", Reads::KERNEL);
        if let NodeKind::List(rows) = &node.kind {
            self.matrix(node)?;
            return self.matrix_as_formula(rows, &scope);
        }
        if node.as_text().is_some() || line.within.is_some() || self.profile(node).is_some() {
            return self.fail(KernelFinding::NotReadable { name: name.clone() });
        }
        self.open_kernels.push(&name.text);
        let value = self.whole_value(node, &scope);
        self.open_kernels.pop();
        value
    }
}

/// The sum of a profile's shape over the nodes within its reach.
fn mass_on_lattice(profile: Profile, reach: f64, dimensions: usize) -> f64 {
    let along_x = steps_within(reach) as i32;
    let along_y = if dimensions == 2 { along_x } else { 0 };
    let mut mass = 0.0;
    for dy in -along_y..=along_y {
        for dx in -along_x..=along_x {
            let offset = [f64::from(dx), f64::from(dy)];
            if squared_length(offset) <= squared_reach(reach) {
                // A disc counts every node within its reach, even one that only rounding puts beyond its radius.
                mass += if matches!(profile, Profile::Disc(_)) { 1.0 } else { profile.shape(offset) };
            }
        }
    }
    mass
}
