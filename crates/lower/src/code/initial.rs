//! Initial values. All but [`Lowerer::reset`] expect zeroed memory, and write only what differs.

use scanback_ir::code::{Inst, Kind, Num, Op, Place};
use scanback_ir::debug::Role;
use scanback_sema::program::{Initial, VarId};
use scanback_sema::types::{RecordId, Type};
use scanback_syntax::Span;
use scanback_syntax::ast::PouKind;

use super::place::Home;
use super::{Lowerer, Routine};

impl Lowerer<'_> {
    /// Initialises what exists once. Located members are left to their instance, if there is one.
    pub(crate) fn initialise_statics(&mut self) {
        let program = self.program;
        let of_pous = program.pous.iter().flat_map(|pou| pou.variables.iter().map(move |&id| (pou.kind, id)));
        let of_pous = of_pous
            .filter(|&(kind, id)| {
                program[id].location.is_none() || matches!(kind, PouKind::Function | PouKind::Method)
            })
            .map(|(_, id)| id);
        let mut statics: Vec<_> = of_pous
            .chain(program.globals.iter().copied())
            .filter(|id| self.layout.statics.contains_key(id))
            .collect();
        // Instances come last, since their members' initial values may read any global.
        statics.sort_by_key(|&id| {
            (!program[id].constant, self.holds_instances(program[id].ty), program[id].rank)
        });
        for id in statics {
            let home = self.variable(id, program[id].span);
            self.initialise(home, id);
        }
        for (variable, initial) in &program.configured {
            let home = self.home(variable);
            self.apply(home, variable.ty, initial, variable.span);
        }
    }

    fn holds_instances(&self, ty: Type) -> bool {
        matches!(self.program.innermost(ty), Type::Record(record) if self.program[record].pou.is_some())
    }

    /// The member that tells which block an instance is of, if it has one.
    fn class_member(&self, record: RecordId) -> Option<VarId> {
        self.program.lineage(record).find_map(|record| self.program[record].class)
    }

    /// The body of [`Routine::Initialiser`].
    pub(super) fn initialiser(&mut self, record: RecordId) {
        self.receive_instance(record);
        let program = self.program;
        if let Some(class) = self.class_member(record) {
            let home = self.variable(class, program[class].span);
            self.store(home, Type::UDINT, Num::I32.int(record.tag().into()), program[class].span);
        }
        let mut members = program.all_members(record);
        members.retain(|&id| !program.is_static(id) || program[id].location.is_some());
        members.retain(|&id| !program[record].is_union || !program[id].initial.is_empty());
        // In declared order, since FB_init can tell; but what an initial value reads comes before it.
        members.sort_by_key(|&id| program[id].rank);
        for member in members {
            let home = self.variable(member, self.program[member].span);
            self.initialise(home, member);
        }
    }

    /// Gives a home the initial value of a variable, whatever it held.
    pub(super) fn reset(&mut self, home: Home, variable: VarId) {
        self.clear(home, self.program[variable].ty, self.program[variable].span);
        self.initialise(home, variable);
    }

    fn initialise(&mut self, home: Home, variable: VarId) {
        let variable = &self.program[variable];
        let top = self.at.top;
        self.default(home, variable.ty, variable.span);
        variable.initial.iter().for_each(|initial| self.apply(home, variable.ty, initial, variable.span));
        self.at.top = top;
    }

    fn default_number(&self, ty: Type) -> i64 {
        match ty {
            Type::Subrange { low, .. } => low,
            Type::Enum(id)
                if self.program.dialect.starts_enumerations_at_zero()
                    && self.program[id].values.iter().any(|&(_, value)| value == 0) =>
            {
                0
            }
            Type::Enum(id) => self.program[id].values.first().map_or(0, |&(_, value)| value as i64),
            _ => 0,
        }
    }

    fn has_default(&mut self, ty: Type) -> bool {
        let program = self.program;
        match ty {
            Type::Array(array) => self.has_default(program[array].element),
            Type::Record(record) => self.needs_initialiser.get(&record).copied().unwrap_or_else(|| {
                let has_value =
                    |id: VarId| !program[id].initial.is_empty() || self.has_default(program[id].ty);
                let needed = program.all_members(record).into_iter().any(has_value)
                    || self.class_member(record).is_some();
                *self.needs_initialiser.entry(record).or_insert(needed)
            }),
            _ => self.default_number(ty) != 0,
        }
    }

    fn default(&mut self, home: Home, ty: Type, span: Span) {
        if !self.has_default(ty) {
            return;
        }
        match ty {
            Type::Array(array) => {
                let (element, length) = (self.program[array].element, self.program[array].length() as u32);
                self.each(home, element, length, span, |code, home| code.default(home, element, span));
            }
            Type::Record(record) => {
                let instance = self.by_reference(home, ty, span);
                self.invoke(Routine::Initialiser(record), vec![instance], None, span);
            }
            _ => self.store(home, ty, self.num(ty).int(self.default_number(ty)), span),
        }
    }

    fn apply(&mut self, home: Home, ty: Type, initial: &Initial, span: Span) {
        match (initial, ty) {
            (Initial::Value(value), _) => self.assign(|_| home, ty, value, value.span),
            (Initial::Call(call), _) => {
                let outer = self.at.subject.replace(home);
                self.evaluate(call);
                self.at.subject = outer;
            }
            (Initial::All(all), _) => all.iter().for_each(|initial| self.apply(home, ty, initial, span)),
            (Initial::Members(members), _) => {
                for (member, initial) in members {
                    let home = self.member(home, *member, span);
                    self.apply(home, self.program[*member].ty, initial, span);
                }
            }
            (Initial::Elements(runs), Type::Array(array)) => {
                let element = self.program[array].element;
                let mut first = self.place(home, self.layout.size(ty), span);
                for (count, initial) in runs {
                    if let Some(initial) = initial {
                        self.each(home.moved(first), element, *count, span, |code, home| {
                            code.apply(home, element, initial, span)
                        });
                    }
                    first = first.plus(count * self.layout.size(element));
                }
            }
            (Initial::Elements(_), _) => unreachable!("only arrays have elements"),
        }
    }

    /// Does something to each of `length` elements, of which `first` is the first.
    fn each(
        &mut self,
        first: Home,
        element: Type,
        length: u32,
        span: Span,
        act: impl FnOnce(&mut Self, Home),
    ) {
        match length {
            0 => {}
            1 => act(self, first),
            _ => {
                let index = self.at.function.new_value(Kind::Num(Num::I32));
                let body = self.nested(|code| {
                    let site = code.site(span, Role::Point);
                    let op = Op::Element {
                        array: code.place(first, length * code.layout.size(element), span),
                        index: index.into(),
                        low: 0,
                        length,
                        site,
                    };
                    let place = Place::of(code.define(Kind::Ref(code.layout.size(element)), op));
                    act(code, first.moved(place));
                    code.safepoint(1, span);
                });
                self.push(Inst::Count { index, turns: length, body });
            }
        }
    }
}
