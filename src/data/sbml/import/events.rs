//! Events to interventions.

use super::inventory::Kind;
use super::symbols::Role;
use super::xml::{Element, Result};
use super::{Importer, Math, Moment, Term};
use crate::expr::{Expr, Op};

pub struct Intervention {
    pub condition: Math,
    pub assignments: Vec<(usize, Math)>,
    skips_start: bool,
}

impl<'a> Importer<'a> {
    /// `when` lines that fire together take turns. An event that takes its values from the moment of its trigger
    /// must not see the turns before its own, so it joins the first line with that trigger.
    pub fn interventions(&mut self) -> Result<Vec<Intervention>> {
        let events: Vec<Element> = self.inventory.model.list("listOfEvents").collect();
        let mut lines: Vec<Intervention> = Vec::new();
        for &event in &events {
            let Some(line) = self.intervention(event, events.len() == 1)? else { continue };
            let same_trigger =
                |own: &Intervention| own.skips_start == line.skips_start && own.condition == line.condition;
            match lines.iter().position(same_trigger) {
                Some(earlier) if event.flag("useValuesFromTriggerTime", true)? => {
                    let joined = &mut lines[earlier].assignments;
                    joined.retain(|(state, _)| line.assignments.iter().all(|(own, _)| own != state));
                    joined.extend(line.assignments);
                }
                _ => lines.push(line),
            }
        }
        Ok(lines)
    }

    /// `None` for an event that never does anything.
    fn intervention(&mut self, event: Element<'a>, is_alone: bool) -> Result<Option<Intervention>> {
        event.allow(&["trigger", "delay", "priority", "listOfEventAssignments"])?;
        if let Some(delay) = event.child("delay").and_then(Element::math)
            && self.formula(delay, Moment::Run.into())?.as_number() != Some(0.0)
        {
            return delay.refuse(format!("{} has a delay, which cannot be represented", event.title()));
        }
        if let Some(priority) = event.child("priority").and_then(Element::math).filter(|_| !is_alone) {
            return priority.refuse(format!("{} has a priority, which cannot be represented", event.title()));
        }
        let Some((trigger, math)) = event.child("trigger").and_then(|trigger| Some((trigger, trigger.math()?))) else {
            return Ok(None);
        };
        let condition = self.formula(math, Moment::Run.into())?;
        // A `when` that starts true fires at once, but a trigger counts as true already unless it says otherwise.
        let skips_start = trigger.flag("initialValue", true)? && {
            let start = self.formula(math, Moment::Start.into())?;
            self.start_value(&start) != 0.0
        };
        let mut assignments = Vec::new();
        for assignment in event.list("listOfEventAssignments") {
            let Some(math) = assignment.math() else { continue };
            let index = self.inventory.target(assignment, "variable", &Kind::VALUED)?;
            let mut value = self.assigned_value(index, math)?;
            if skips_start {
                let is_later = Expr::call(Op::Greater, [Expr::Var(Term::Time), 0.0.into()]);
                value = Expr::call(Op::If, [is_later, value, Expr::Var(Term::State(index))]);
            }
            assignments.push((index, value));
        }
        Ok((!assignments.is_empty()).then_some(Intervention { condition, assignments, skips_start }))
    }

    /// The new amount of a species, or the new setting of a switch.
    fn assigned_value(&mut self, index: usize, math: Element<'a>) -> Result<Math> {
        if self.roles[index] == Role::Switch {
            let earlier = self.inventory.symbols[index].assigned.iter().take_while(|other| other.0 != math.0).count();
            return Ok(Expr::Number(earlier as f64 + 1.0));
        }
        Ok(self.formula(math, Moment::Run.into())? * self.volume(index, Moment::Run)?)
    }
}
