//! Coverage: how often each branch, step, transition and statement ran.

use std::collections::BTreeMap;
use std::io::{self, Write};

use scanback_ir::debug::{Construct, DebugInfo, Role, SiteId};
use scanback_trace::nodes::Event;

use crate::{Analysis, Error};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Pou,
    Statement,
    /// A branch of an IF or a CASE, or the body of a loop.
    Branch,
    Step,
    Transition,
    Action,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::Pou, Self::Statement, Self::Branch, Self::Step, Self::Transition, Self::Action];

    pub fn name(self) -> &'static str {
        ["pou", "statement", "branch", "step", "transition", "action"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    pub kind: Kind,
    pub site: SiteId,
    pub count: u64,
}

impl Analysis<'_> {
    /// In the order of the sources. Code that blocks inherit is one item, although each has a copy.
    pub fn coverage(&self) -> Result<Vec<Item>, Error> {
        let debug = self.debug();
        let mut counts = vec![0u64; debug.sites.len()];
        self.scan_all(|event, _| {
            if let Event::Path { piece, repeats } = *event {
                piece
                    .sites()
                    .for_each(|site| counts[site.index()] = counts[site.index()].saturating_add(repeats));
            }
        })?;
        // An initial step can be left before its position is passed.
        for chart in &debug.charts {
            for transition in &chart.transitions {
                let tests = counts[transition.tested.index()].min(1);
                let steps = transition.from.iter().map(|&step| chart.steps[step as usize].active.index());
                steps.for_each(|step| counts[step] = counts[step].max(tests));
            }
        }
        let mut items = BTreeMap::new();
        for ((site, count), statements) in
            (0..).map(SiteId).zip(counts).zip(crate::index::statements(self.image))
        {
            let kind = match debug.site(site).role {
                Role::Position(Construct::Body) => Some(Kind::Pou),
                Role::Point if debug.uncalled.binary_search(&site).is_ok() => Some(Kind::Pou),
                Role::Position(Construct::Branch | Construct::Turn) => Some(Kind::Branch),
                Role::Position(Construct::Step) => Some(Kind::Step),
                Role::Position(Construct::Transition) => Some(Kind::Transition),
                Role::Position(Construct::Action) => Some(Kind::Action),
                _ => None,
            };
            for (kind, site) in kind
                .map(|kind| (kind, site))
                .into_iter()
                .chain(statements.into_iter().map(|site| (Kind::Statement, site)))
            {
                let place = (debug.site(site).source, debug.site(site).bytes.start, kind);
                items.entry(place).or_insert(Item { kind, site, count: 0 }).count += count;
            }
        }
        Ok(items.into_values().collect())
    }
}

/// Steps and transitions count as lines and as branches.
pub fn write_lcov(debug: &DebugInfo, items: &[Item], out: &mut impl Write) -> io::Result<()> {
    let mut files = BTreeMap::<_, Vec<_>>::new();
    items.iter().for_each(|item| {
        files.entry(debug.location(item.site).file).or_default().push((item, debug.location(item.site)))
    });
    for (file, items) in files {
        writeln!(out, "TN:\nSF:{file}")?;
        let of = |kinds: &'static [Kind]| items.iter().filter(|(item, _)| kinds.contains(&item.kind));
        let totals = |kinds| (of(kinds).count(), of(kinds).filter(|(item, _)| item.count > 0).count());
        of(&[Kind::Pou])
            .try_for_each(|(item, at)| writeln!(out, "FN:{},{}\nFNDA:{},{1}", at.line, at.pou, item.count))?;
        let (found, hit) = totals(&[Kind::Pou]);
        writeln!(out, "FNF:{found}\nFNH:{hit}")?;

        let choices = &[Kind::Branch, Kind::Step, Kind::Transition];
        of(choices)
            .enumerate()
            .try_for_each(|(nth, (item, at))| writeln!(out, "BRDA:{},0,{nth},{}", at.line, item.count))?;
        let (found, hit) = totals(choices);
        writeln!(out, "BRF:{found}\nBRH:{hit}")?;

        let mut lines = BTreeMap::<_, u64>::new();
        for (item, at) in of(&[Kind::Pou, Kind::Statement, Kind::Step, Kind::Transition]) {
            lines.entry(at.line).and_modify(|count| *count = item.count.max(*count)).or_insert(item.count);
        }
        lines.iter().try_for_each(|(line, count)| writeln!(out, "DA:{line},{count}"))?;
        writeln!(
            out,
            "LF:{}\nLH:{}\nend_of_record",
            lines.len(),
            lines.values().filter(|&&count| count > 0).count()
        )?;
    }
    Ok(())
}
