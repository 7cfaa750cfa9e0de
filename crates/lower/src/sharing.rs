//! Which bytes each task touches, and which of them it shares.
//!
//! The sets come from the finished code, not from declarations, so that no construct of the language
//! can reach memory behind their back: see [`scanback_ir::reach`] for why they are complete.

use scanback_ir::code::{Body, FunctionId, Inst};
use scanback_ir::reach::Reach;
use scanback_ir::visit::Access;
use scanback_ir::{Entry, Image, RangeSet, Task};

/// Fills in the tasks' reads and writes, and adds what several of them touch to the shared bytes.
pub(crate) fn find(image: &mut Image) {
    for index in 0..image.tasks.len() {
        let Entry { function, stack } = image.tasks[index].entry.clone();
        let reach = Reach::new(image, [function]);
        let (reads, writes) = (reach.all(Access::Read), reach.all(Access::Write).union(&stack.into()));
        (image.tasks[index].reads, image.tasks[index].writes) = (reads, writes);
    }
    let footprints: Vec<_> = image.tasks.iter().map(Task::footprint).collect();
    let common = RangeSet::repeated(&footprints).intersection(&image.mutable());
    image.layout.shared = image.layout.shared.union(&common);
}

pub(crate) fn has_effects(image: &Image, entry: &Entry) -> bool {
    !Reach::new(image, [entry.function]).all(Access::Write).is_empty()
}

/// Puts a safepoint before each instruction that may touch shared memory.
pub(crate) fn add_safepoints(image: &mut Image) {
    let reach = Reach::new(image, image.tasks.iter().map(|task| task.entry.function));
    let mut bodies: Vec<_> = reach.functions().map(|(id, function)| (id, function.body.clone())).collect();
    for (id, body) in &mut bodies {
        guard(body, *id, &reach, &image.layout.shared);
    }
    for (id, body) in bodies {
        image.functions[id.index()].body = body;
    }
    image.preempts_anywhere = true;
}

fn guard(body: &mut Body, function: FunctionId, reach: &Reach<'_>, shared: &RangeSet) {
    for mut inst in std::mem::take(&mut body.0) {
        inst.bodies_mut().for_each(|inner| guard(inner, function, reach, shared));
        let mut spans = inst.accesses().map(|(_, span)| span);
        let exposed = spans.find(|span| {
            reach.targets(function, span.place, span.size).iter().any(|bytes| shared.overlaps(bytes))
        });
        drop(spans);
        body.0.extend(exposed.map(|span| Inst::Safepoint { ticks: 1, site: span.site }));
        body.0.push(inst);
    }
}
