//! Events to `when` lines.
//!
//! `when` lines that fire together take turns, and each sees the turns before it. In SBML an event may instead take its
//! values from the moment of its trigger, or be called off if an earlier turn has made its trigger false. For the
//! first, further `when` lines copy the amounts into states of their own before anything changes. For the second, each
//! value tests the trigger again.

use super::error::{ImportError, ImportResult};
use super::importer::Importer;
use super::inventory::SymbolKind;
use super::role::SymbolRole;
use super::variable::{AssignedAmount, ImportedFormula, ImportedVariable, ReadAt, SymbolId, amount_of};
use super::xml::Element;
use crate::expr::{Expr, Op};
use std::collections::BTreeSet;

pub struct ImportedWhen {
    pub condition: ImportedFormula,
    pub assignments: Vec<AssignedAmount>,
}

/// One event, or several with the same trigger.
struct EventGroup {
    trigger: ImportedFormula,
    /// A `when` that starts true fires at once, but a trigger counts as true already unless it says otherwise.
    skips_start: bool,
    effects: Vec<EventEffect>,
}

/// An assignment, with the options of the event that it came from.
struct EventEffect {
    state: SymbolId,
    value: ImportedFormula,
    /// Whether the value reads the amounts as they were before any event of this moment.
    from_trigger_time: bool,
    /// Whether it happens even if an earlier event of this moment has made the trigger false.
    persistent: bool,
}

impl<'a> Importer<'a> {
    /// The `when` lines. They may add states to the importer's.
    pub fn interventions(&mut self) -> ImportResult<Vec<ImportedWhen>> {
        let events = self.events()?;
        let mut copying_lines = Vec::new();
        let mut lines = Vec::new();
        for (turn, event) in events.iter().enumerate() {
            let may_coincide = events[..turn].iter().filter(|earlier| !are_apart(&earlier.trigger, &event.trigger));
            let changed = may_coincide.flat_map(|earlier| &earlier.effects).map(|effect| effect.state).collect();

            let mut copies = Vec::new();
            let mut assignments = Vec::new();
            for effect in &event.effects {
                let value = self.value_in_turn(event, effect, &changed, &mut copies);
                assignments.push(AssignedAmount { state: effect.state, value });
            }
            if !copies.is_empty() {
                copying_lines.push(ImportedWhen { condition: event.trigger.clone(), assignments: copies });
            }
            lines.push(ImportedWhen { condition: event.trigger.clone(), assignments });
        }
        // The copies take the first turns, before anything has changed.
        copying_lines.extend(lines);
        Ok(copying_lines)
    }

    /// The value that has SBML's effect, although earlier turns may have `changed` some states. Any copies that it
    /// needs are added to `copies`.
    fn value_in_turn(
        &mut self,
        event: &EventGroup,
        effect: &EventEffect,
        changed: &BTreeSet<SymbolId>,
        copies: &mut Vec<AssignedAmount>,
    ) -> ImportedFormula {
        let mut value = effect.value.clone();
        if effect.from_trigger_time && reads_any(&value, changed) {
            value = value.inlined().substitute(&mut |&variable| match variable {
                ImportedVariable::State(state) if changed.contains(&state) => amount_of(self.copy_of(state, copies)),
                _ => Expr::Var(variable),
            });
        }
        if !effect.persistent && reads_any(&event.trigger, changed) {
            value = Expr::call(Op::If, [event.trigger.clone(), value, amount_of(effect.state)]);
        }
        if event.skips_start {
            let is_later = Expr::call(Op::Greater, [Expr::Var(ImportedVariable::Time), 0.0.into()]);
            value = Expr::call(Op::If, [is_later, value, amount_of(effect.state)]);
        }
        value
    }

    /// The state that keeps a copy of `original`. It is new unless it is among `copies` already.
    fn copy_of(&mut self, original: SymbolId, copies: &mut Vec<AssignedAmount>) -> SymbolId {
        let value = amount_of(original);
        if let Some(known) = copies.iter().find(|copy| copy.value == value) {
            return known.state;
        }
        let state = SymbolId::new(self.states.len());
        let name = self.taken.fresh(&format!("{}_before", self.states[original].trim_matches('`')));
        self.states.push(name);
        copies.push(AssignedAmount { state, value });
        state
    }

    /// An event that must not see the turns before its own joins the first with its trigger, which saves a copy.
    fn events(&mut self) -> ImportResult<Vec<EventGroup>> {
        let elements: Vec<Element> = self.inventory.model.list("listOfEvents").collect();
        let is_alone = elements.len() == 1;
        let mut groups: Vec<EventGroup> = Vec::new();
        for &element in &elements {
            let Some(event) = self.event(element, is_alone)? else { continue };
            let reads_states = event.trigger.reads(|variable| matches!(variable, ImportedVariable::State(_)));
            let can_join =
                event.effects.iter().all(|effect| effect.from_trigger_time && (effect.persistent || !reads_states));
            let is_alike =
                |group: &&mut EventGroup| group.skips_start == event.skips_start && group.trigger == event.trigger;
            if can_join && let Some(earlier) = groups.iter_mut().find(is_alike) {
                earlier.effects.retain(|old| event.effects.iter().all(|new| new.state != old.state));
                earlier.effects.extend(event.effects);
            } else {
                groups.push(event);
            }
        }
        Ok(groups)
    }

    /// `None` for an event that never does anything. The priority of one that `is_alone` makes no difference.
    fn event(&mut self, event: Element<'a>, is_alone: bool) -> ImportResult<Option<EventGroup>> {
        event.allow(&["trigger", "delay", "priority", "listOfEventAssignments"])?;
        if let Some(delay) = event.child("delay").and_then(Element::math)
            && !self.formula(delay, ReadAt::Run.into())?.is_zero()
        {
            return delay.refuse(ImportError::Delay(event.title()));
        }
        if !is_alone && let Some(priority) = event.child("priority").and_then(Element::math) {
            return priority.refuse(ImportError::Priority(event.title()));
        }

        let Some(trigger_element) = event.child("trigger") else { return Ok(None) };
        let Some(math) = trigger_element.math() else { return Ok(None) };
        let trigger = self.formula(math, ReadAt::Run.into())?;
        let mut skips_start = false;
        if trigger_element.flag("initialValue")?.unwrap_or(true) {
            let at_start = self.formula(math, ReadAt::Start.into())?;
            skips_start = self.start_value(&at_start) != 0.0;
        }

        let from_trigger_time = event.flag("useValuesFromTriggerTime")?.unwrap_or(true);
        let persistent = trigger_element.flag("persistent")?.unwrap_or(true);
        let mut effects = Vec::new();
        for assignment in event.list("listOfEventAssignments") {
            let Some(math) = assignment.math() else { continue };
            let state = self.inventory.target(assignment, "variable", &SymbolKind::VALUED)?;
            let value = self.assigned_value(state, math)?;
            effects.push(EventEffect { state, value, from_trigger_time, persistent });
        }
        Ok((!effects.is_empty()).then_some(EventGroup { trigger, skips_start, effects }))
    }

    /// The new amount of a species, or the new setting of a switch.
    fn assigned_value(&mut self, id: SymbolId, math: Element<'a>) -> ImportResult<ImportedFormula> {
        if self.roles[id] == SymbolRole::Switch {
            let earlier = self.inventory.symbols[id].assigned.iter().take_while(|&&other| other != math).count();
            return Ok(Expr::Number(earlier as f64 + 1.0));
        }
        Ok(self.formula(math, ReadAt::Run.into())? * self.volume(id, ReadAt::Run)?)
    }
}

fn reads_any(formula: &ImportedFormula, states: &BTreeSet<SymbolId>) -> bool {
    formula.reads(|variable| matches!(variable, ImportedVariable::State(state) if states.contains(state)))
}

/// Whether two triggers surely never turn true together, whatever the parameters are set to.
fn are_apart(first: &ImportedFormula, second: &ImportedFormula) -> bool {
    match (fixed_time(first), fixed_time(second)) {
        (Some(first), Some(second)) => first.max(0.0) != second.max(0.0),
        _ => false,
    }
}

/// The time at which a trigger such as `t >= 5` turns true.
fn fixed_time(trigger: &ImportedFormula) -> Option<f64> {
    let Expr::Call(op, sides) = trigger else { return None };
    match (op, &sides[..]) {
        (Op::Greater | Op::GreaterEq | Op::Equal, [Expr::Var(ImportedVariable::Time), time]) => time.as_number(),
        (Op::Less | Op::LessEq | Op::Equal, [time, Expr::Var(ImportedVariable::Time)]) => time.as_number(),
        _ => None,
    }
}
