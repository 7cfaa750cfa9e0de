//! Rewrites functions into faster ones in the same IR.
//!
//! In the result, a [`SiteId`] numbers a [`Trail`], and a value may be used wherever its definition
//! dominates. Every store is still made, in order, so memory is right at each safepoint and fault;
//! what the passes save is loads, calls, branches and checks.

mod flatten;
mod inline;
mod interval;
mod promote;
mod region;
mod simplify;

use std::collections::BTreeMap;

use scanback_ir::code::{Function, FunctionId, Inst, Kind, Place, Value};
use scanback_ir::debug::SiteId;
use scanback_ir::reach::Reach;
use scanback_ir::{Image, Job, RangeSet, memory};

use self::inline::Inliner;
pub(crate) use self::interval::Intervals;
pub(crate) use self::region::{Exposure, Regions};
use crate::Probes;

/// A site, and the inlined call that it was reached through.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trail {
    pub site: SiteId,
    pub caller: Option<SiteId>,
}

/// A function that is ready to be emitted.
pub(crate) struct Unit {
    pub original: FunctionId,
    pub function: Function,
    pub intervals: Intervals,
    /// By parameter: the bytes that it may refer to.
    pub targets: Vec<RangeSet>,
}

pub(crate) struct Plan {
    /// By job, each with the address of its stack.
    pub entries: Vec<(Unit, u32)>,
    /// The functions that are still called.
    pub callees: BTreeMap<FunctionId, Unit>,
    pub trails: Vec<Trail>,
    /// The bytes whose accesses are reported, if there are probes.
    pub probed: Option<RangeSet>,
    /// The bytes whose writes set dirty marks.
    pub marked: RangeSet,
}

pub(crate) fn plan(image: &Image, jobs: &[Job], probes: Probes) -> Plan {
    let reach = Reach::new(image, jobs.iter().map(|&job| image.entry(job).function));
    let probed = (probes == Probes::On).then(|| image.layout.shared.clone());
    // Loads of these bytes stay as they are: others may change them, or a probe must see them.
    let volatile = image.volatile().union(probed.as_ref().unwrap_or(&RangeSet::default()));
    let mut inliner = Inliner::new(image, probes);
    let mut unit = |original: FunctionId, is_entry: bool| {
        let mut function = inliner.expand(original, is_entry);
        let target = |param: u32| match function.values[param as usize] {
            Kind::Ref(size) => reach.targets(original, Place::of(Value(param)), size),
            Kind::Num(_) => RangeSet::default(),
        };
        let targets: Vec<_> = (0..function.params).map(target).collect();
        let volatile = Exposure::new(&volatile, &targets);
        promote::run(&mut function, &volatile);
        simplify::run(&mut function, &volatile);
        flatten::run(&mut function);
        let intervals = simplify::run(&mut function, &volatile);
        Unit { original, function, intervals, targets }
    };

    let entries: Vec<_> = jobs
        .iter()
        .map(|&job| image.entry(job))
        .map(|entry| (unit(entry.function, true), entry.stack.start))
        .collect();
    let mut pending: Vec<_> = entries.iter().flat_map(|(unit, _)| calls(unit)).collect();
    let mut callees = BTreeMap::new();
    while let Some(callee) = pending.pop() {
        callees.entry(callee).or_insert_with(|| {
            let unit = unit(callee, false);
            pending.extend(calls(&unit));
            unit
        });
    }
    let marked = if probed.is_some() { RangeSet::default() } else { memory::marked(image) };
    Plan { entries, callees, trails: inliner.trails, probed, marked }
}

fn calls(unit: &Unit) -> Vec<FunctionId> {
    let mut callees = Vec::new();
    unit.function.body.walk(&mut |inst| {
        if let Inst::Call(call) = inst {
            callees.push(call.callee);
        }
    });
    callees
}
