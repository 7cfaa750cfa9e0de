//! Writes that did not happen: the branches that would have written a variable, and what kept each from running.

use std::collections::BTreeMap;

use scanback_ir::code::{Base, Inst, Slot};
use scanback_ir::debug::SiteId;
use scanback_ir::{Memory, Step};
use scanback_replay::rerun::Happening;

use super::log::{Bits, Link};
use super::tracer::{Tracer, bits};
use crate::Stamp;
use crate::walk::{Follower, Odometer};

#[derive(Clone, Copy, Debug)]
pub(super) struct Omission {
    /// The condition that passed the write over.
    pub reason: Link,
    beat: u64,
    pub stamp: Stamp,
}

/// Only writes to a fixed variable or to a member of the instance are known without running them.
pub(super) struct Auditor<'a> {
    pub tracer: Tracer<'a>,
    pub wanted: Bits,
    /// When each instruction with bodies that is under way began, and its condition if it has one.
    pub began: Vec<(u64, Option<Link>)>,
    /// The latest condition, which is the one that left a block.
    pub last: Link,
    /// By site, the latest.
    pub omissions: BTreeMap<SiteId, Omission>,
}

impl Follower for Auditor<'_> {
    fn happen(&mut self, odometer: &Odometer, happening: Happening<'_>, memory: &Memory) {
        self.tracer.happen(odometer, happening, memory);
    }

    fn step(&mut self, odometer: &Odometer, step @ &Step { inst, is_over, at, .. }: &Step<'_>) {
        self.tracer.step(odometer, step);
        if inst.bodies().next().is_some() && !is_over {
            let condition =
                matches!(inst, Inst::If(..) | Inst::Switch(..)).then(|| self.tracer.operands_under_way());
            self.last = condition.unwrap_or(self.last);
            self.began.push((odometer.at.beat, condition));
        } else if inst.bodies().next().is_some()
            && let Some((beat, condition)) = self.began.pop()
        {
            let omission = Omission { reason: condition.unwrap_or(self.last), beat, stamp: odometer.stamp() };
            let parameters = self.tracer.image.functions[at.function.index()].params;
            let mut visit = |inner: &Inst| {
                if let Inst::Store(slot @ Slot { place, site, .. }, _) = *inner
                    && !matches!(place.base, Base::Ref(value) if value.0 >= parameters)
                    && bits(inner, at, slot.span()).overlaps(&self.wanted)
                    // The innermost branch around it ends first, and tells the reason.
                    && self.omissions.get(&site).is_none_or(|known| known.beat < beat)
                {
                    self.omissions.insert(site, omission);
                }
            };
            inst.bodies().for_each(|body| body.walk(&mut visit));
        }
    }
}
