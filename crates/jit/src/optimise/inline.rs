//! Copies a function, with small callees inlined and short loops unrolled.
//!
//! References to instances become the places that were passed, so that in code inlined into a task
//! most addresses are constants.

use scanback_ir::Image;
use scanback_ir::code::*;
use scanback_ir::debug::SiteId;
use scanback_ir::visit::Use;

use super::Trail;
use crate::Probes;

// Sizes count instructions. They trade the speed of scans against the time that compiling takes.
/// A callee that is inlined wherever there is room, or a loop that is unrolled.
const SMALL: usize = 600;
/// A function that takes no more inlined code. Cranelift slows down on larger ones.
const LARGE: usize = 12_000;
/// All inlined and unrolled code of an image.
const GROWTH: usize = 120_000;

pub(super) struct Inliner<'a> {
    image: &'a Image,
    probes: Probes,
    /// By function: its size with its small callees, or `None` if it makes a recursive call.
    sizes: Vec<Option<usize>>,
    growth: usize,
    pub trails: Vec<Trail>,
    out: Function,
    /// Instructions in `out`.
    size: usize,
}

/// What the names of one copy of a function stand for.
struct Copy<'a> {
    id: FunctionId,
    function: &'a Function,
    values: Vec<Option<Argument>>,
    locals: Vec<Local>,
    labels: Vec<Label>,
    frame: u32,
    caller: Option<SiteId>,
    /// Whether it is a job's entry function, whose callees are inlined whatever their size.
    is_entry: bool,
}

impl Copy<'_> {
    fn place(&self, place: Place) -> Place {
        match place.base {
            Base::Frame => place.plus(self.frame),
            Base::Ref(value) if let Some(Argument::Ref(actual)) = self.values[value.index()] => {
                actual.plus(place.offset)
            }
            _ => place,
        }
    }

    fn operand(&self, operand: Operand) -> Operand {
        match operand {
            Operand::Value(value) if let Some(Argument::Number(actual)) = self.values[value.index()] => {
                actual
            }
            _ => operand,
        }
    }

    fn bind(&mut self, old: Value, new: Value) {
        let is_number = matches!(self.function.values[old.index()], Kind::Num(_));
        self.values[old.index()] =
            Some(if is_number { Argument::Number(new.into()) } else { Argument::Ref(Place::of(new)) });
    }
}

impl<'a> Inliner<'a> {
    pub(super) fn new(image: &'a Image, probes: Probes) -> Self {
        let mut inliner = Self {
            image,
            probes,
            sizes: Vec::new(),
            growth: 0,
            trails: Vec::new(),
            out: Function::default(),
            size: 0,
        };
        for (id, function) in (0..).map(FunctionId).zip(&image.functions) {
            let recursive = function.body.any(&|inst| matches!(inst, Inst::Call(call) if call.callee >= id));
            inliner.sizes.push((!recursive).then(|| inliner.measure(&function.body)));
        }
        inliner
    }

    fn measure(&self, body: &Body) -> usize {
        let size = |inst: &Inst| {
            let inside: usize = inst.bodies().map(|body| self.measure(body)).sum();
            1 + match *inst {
                Inst::Call(ref call) => self
                    .sizes
                    .get(call.callee.index())
                    .copied()
                    .flatten()
                    .filter(|&size| size <= SMALL)
                    .unwrap_or(0),
                Inst::Count { turns, .. } if inside * turns as usize <= SMALL => inside * turns as usize,
                _ => inside,
            }
        };
        body.0.iter().filter(|inst| !matches!(inst, Inst::Note(..))).map(size).sum()
    }

    pub(super) fn expand(&mut self, id: FunctionId, is_entry: bool) -> Function {
        let function = &self.image.functions[id.index()];
        let params = function.values[..function.params as usize].to_vec();
        self.out = Function {
            params: function.params,
            values: params,
            stack: function.stack,
            ..Function::default()
        };
        self.size = 0;
        let mut copy = Copy { is_entry, ..self.open(id, 0, None) };
        (0..function.params).map(Value).for_each(|param| copy.bind(param, param));
        let body = self.body(&mut copy, &function.body);
        Function {
            body,
            result: function.result.map(|local| copy.locals[local.index()]),
            ..std::mem::take(&mut self.out)
        }
    }

    fn open(&mut self, id: FunctionId, frame: u32, caller: Option<SiteId>) -> Copy<'a> {
        let function = &self.image.functions[id.index()];
        let locals = function.locals.iter().map(|&cell| self.out.new_local(cell)).collect();
        let (values, labels) = (vec![None; function.values.len()], vec![Label(0); function.labels as usize]);
        Copy { id, function, values, locals, labels, frame, caller, is_entry: false }
    }

    /// Whether there is room for so much more code. If so, it counts as used.
    fn afford(&mut self, size: usize) -> bool {
        let room = self.size + size <= LARGE && self.growth + size <= GROWTH;
        self.growth += if room { size } else { 0 };
        room
    }

    fn fresh(&mut self, copy: &mut Copy<'a>, old: Value) -> Value {
        let new = self.out.new_value(copy.function.values[old.index()]);
        copy.bind(old, new);
        new
    }

    fn body(&mut self, copy: &mut Copy<'a>, body: &Body) -> Body {
        let mut out = Vec::with_capacity(body.0.len());
        body.0.iter().for_each(|inst| self.inst(copy, inst, &mut out));
        Body(out)
    }

    fn inst(&mut self, copy: &mut Copy<'a>, inst: &Inst, out: &mut Vec<Inst>) {
        if let Inst::Note(..) = inst {
            return;
        }
        self.size += 1;
        let mut inst = match *inst {
            Inst::Mark(_) if self.probes == Probes::Off => return,
            Inst::If(condition, ref then, ref otherwise) => {
                Inst::If(condition, self.body(copy, then), self.body(copy, otherwise))
            }
            Inst::Switch(selector, ref cases, ref otherwise) => {
                let cases = cases
                    .iter()
                    .map(|case| Case { ranges: case.ranges.clone(), body: self.body(copy, &case.body) });
                Inst::Switch(selector, cases.collect(), self.body(copy, otherwise))
            }
            Inst::Block(label, ref body) => {
                copy.labels[label.index()] = self.out.new_label();
                Inst::Block(copy.labels[label.index()], self.body(copy, body))
            }
            Inst::Break(label) => Inst::Break(copy.labels[label.index()]),
            Inst::Loop(ref body) => Inst::Loop(self.body(copy, body)),
            Inst::Count { index, turns, ref body } => {
                let unrolled = self.measure(body).max(1) * turns as usize;
                if unrolled <= SMALL && self.afford(unrolled) {
                    for turn in 0..turns {
                        copy.values[index.index()] = Some(Argument::Number(Num::I32.int(turn.into())));
                        out.extend(self.body(copy, body).0);
                    }
                    return;
                }
                Inst::Count { index: self.fresh(copy, index), turns, body: self.body(copy, body) }
            }
            _ => inst.clone(),
        };
        inst.uses(&mut |used| match used {
            Use::Operand(operand) => *operand = copy.operand(*operand),
            Use::Place(place) => *place = copy.place(*place),
            Use::Site(site) => {
                *site = SiteId::push(&mut self.trails, Trail { site: *site, caller: copy.caller })
            }
        });
        match &mut inst {
            Inst::Let(value, op) => {
                *value = self.fresh(copy, *value);
                if let Op::Get(local) = op {
                    *local = copy.locals[local.index()];
                }
            }
            Inst::Set(local, _) => *local = copy.locals[local.index()],
            Inst::Call(call) => {
                call.frame += copy.frame;
                call.result = call.result.map(|value| self.fresh(copy, value));
                let size = self.sizes[call.callee.index()]
                    .filter(|&size| call.callee < copy.id && (size <= SMALL || copy.is_entry));
                // A large callee brings only its own code; its callees are paid for one by one.
                if size.is_some_and(|size| {
                    self.afford(if size <= SMALL { size } else { own_size(self.image, call.callee) })
                }) {
                    return self.inline(call, out);
                }
            }
            _ => {}
        }
        out.push(inst);
    }

    fn inline(&mut self, call: &Call, out: &mut Vec<Inst>) {
        let mut callee = self.open(call.callee, call.frame, Some(call.site));
        let function = callee.function;
        callee.values.iter_mut().zip(&call.arguments).for_each(|(value, &argument)| *value = Some(argument));
        out.extend(
            callee
                .locals
                .iter()
                .zip(&function.locals)
                .map(|(&local, cell)| Inst::Set(local, cell.num().int(0))),
        );
        out.extend(self.body(&mut callee, &function.body).0);
        out.extend(
            call.result
                .zip(function.result)
                .map(|(value, local)| Inst::Let(value, Op::Get(callee.locals[local.index()]))),
        );
    }
}

fn own_size(image: &Image, id: FunctionId) -> usize {
    let mut size = 0;
    image.functions[id.index()].body.walk(&mut |inst| size += usize::from(!matches!(inst, Inst::Note(..))));
    size
}
