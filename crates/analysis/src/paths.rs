//! Execution paths: the distinct sequences of positions that a task's cycles pass.

use std::collections::BTreeMap;

use foldhash::HashMap;
use scanback_ir::debug::{Construct, DebugInfo, Role, SiteId};
use scanback_ir::{Halt, Image};
use scanback_trace::nodes::{Cursor, Event};

use crate::{Analysis, Error, Outlet, Sink};

/// A task with more paths than this has one more, for all the rest.
pub const MOST_PATHS: usize = 10_000;
/// A cycle's positions lose their repeats when they are so many.
const LONG: usize = 1 << 16;
/// The share of their positions that two paths of a cluster have in common, at least.
const SIMILAR: f64 = 0.75;
const MOST_CLUSTERS: usize = 100;

/// Paths are numbered within their task, in the order in which they first come.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Path {
    /// Each once, in the order of the code; and the place of its fault, if it has one.
    pub positions: Vec<SiteId>,
    pub cycles: u64,
    pub runs: u64,
    /// The first cycle that takes it, and when that began.
    pub cycle: u64,
    pub time: i64,
    /// When its last run began, and the longest time from one run's begin to the next.
    pub last: i64,
    pub longest_period: i64,
    /// The number of the most frequent path that it is like.
    pub cluster: usize,
    /// How often each other path comes next.
    pub successors: BTreeMap<usize, u64>,
}

/// Consecutive cycles of one path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub task: usize,
    pub path: usize,
    /// The first.
    pub cycle: u64,
    pub cycles: u64,
    pub start: i64,
    pub end: i64,
}

impl Path {
    pub fn calls(&self, debug: &DebugInfo, pou: &str) -> bool {
        self.positions.iter().any(|&site| is_named(debug.location(site).pou, pou))
    }

    /// The transitions that it fires, or else the steps that are active.
    pub fn summary(&self, debug: &DebugInfo) -> Vec<String> {
        let of = |construct| {
            self.positions.iter().filter(move |&&site| debug.site(site).role == Role::Position(construct))
        };
        let fired = Vec::from_iter(
            of(Construct::Transition).filter_map(|&site| crate::sfc::transition_name(debug, site)),
        );
        if fired.is_empty() {
            of(Construct::Step).map(|&site| debug.text(site).to_owned()).collect()
        } else {
            fired
        }
    }

    fn likeness(&self, other: &Self) -> f64 {
        let common = self.positions.iter().filter(|site| other.positions.binary_search(site).is_ok()).count();
        common as f64 / (self.positions.len() + other.positions.len() - common).max(1) as f64
    }
}

/// A block's name also stands for its methods.
fn is_named(own: &str, wanted: &str) -> bool {
    own.eq_ignore_ascii_case(wanted) || own.split('.').any(|part| part.eq_ignore_ascii_case(wanted))
}

#[derive(Default)]
struct Lane {
    /// Of the cycle under way.
    hash: u64,
    positions: Vec<SiteId>,
    began: i64,
    numbers: HashMap<u64, usize>,
    paths: Vec<Path>,
    run: Option<Run>,
}

/// Finds the paths and runs in the events of a combined trace.
pub(crate) struct Tracker<'a> {
    debug: &'a DebugInfo,
    /// By site.
    is_position: Vec<bool>,
    lanes: Vec<Lane>,
}

impl<'a> Tracker<'a> {
    pub(crate) fn new(image: &'a Image) -> Self {
        let is_position =
            image.debug.sites.iter().map(|site| matches!(site.role, Role::Position(_))).collect();
        Self {
            debug: &image.debug,
            is_position,
            lanes: image.tasks.iter().map(|_| Lane::default()).collect(),
        }
    }

    /// Gives the run that the event shows to have ended.
    #[inline]
    pub(crate) fn follow(&mut self, event: &Event<'_>, cursor: &Cursor) -> Option<Run> {
        let lane = &mut self.lanes[cursor.task];
        match *event {
            Event::Begin { time, .. } => {
                (lane.hash, lane.began) = (0, time);
                lane.positions.clear();
            }
            Event::Path { piece, repeats } => {
                let known = lane.positions.len();
                lane.positions.extend(piece.sites().filter(|site| self.is_position[site.index()]));
                let mix = |hash: u64, site: &SiteId| {
                    (hash.rotate_left(23) ^ (u64::from(site.0) + 1)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
                };
                lane.hash =
                    (0..repeats).fold(lane.hash, |hash, _| lane.positions[known..].iter().fold(hash, mix));
                if lane.positions.len() > LONG + self.debug.sites.len() {
                    lane.condense();
                }
            }
            Event::End { time } | Event::Halt { time, .. } => {
                if let Event::Halt { halt: Halt { fault: Some(_), stack, .. }, .. } = event {
                    lane.positions.extend(stack.first());
                    lane.hash = !lane.hash;
                }
                return lane.end(cursor.task, cursor.cycles(cursor.task).saturating_sub(1), time);
            }
            _ => {}
        }
        None
    }

    fn open_runs(&self) -> impl Iterator<Item = Run> {
        self.lanes.iter().filter_map(|lane| lane.run)
    }

    /// By task.
    pub(crate) fn finish(self) -> Vec<Vec<Path>> {
        self.lanes.into_iter().map(|lane| lane.paths).collect()
    }
}

impl Lane {
    fn condense(&mut self) {
        self.positions.sort_unstable();
        self.positions.dedup();
    }

    fn end(&mut self, task: usize, cycle: u64, end: i64) -> Option<Run> {
        let path = self.numbers.get(&self.hash).copied().unwrap_or(self.numbers.len());
        if path == self.paths.len() {
            self.condense();
            self.paths.push(Path {
                positions: self.positions.clone(),
                cycle,
                time: self.began,
                ..Path::default()
            });
            self.numbers.extend((path < MOST_PATHS).then_some((self.hash, path)));
        }
        self.paths[path].cycles += 1;
        if let Some(run) = self.run.as_mut().filter(|run| (run.path, run.cycle + run.cycles) == (path, cycle))
        {
            (run.cycles, run.end) = (run.cycles + 1, end);
            return None;
        }
        let Path { runs, time, last, longest_period, .. } = &mut self.paths[path];
        *longest_period = (*longest_period).max(self.began.saturating_sub(*last.max(time)));
        (*runs, *last) = (*runs + 1, self.began);
        let ended = self.run.replace(Run { task, path, cycle, cycles: 1, start: self.began, end })?;
        if ended.cycle + ended.cycles == cycle {
            *self.paths[ended.path].successors.entry(path).or_default() += 1;
        }
        Some(ended)
    }
}

/// The most frequent paths lead the clusters.
fn cluster(paths: &mut [Path]) {
    let mut order = Vec::from_iter(0..paths.len());
    order.sort_by_key(|&number| std::cmp::Reverse(paths[number].cycles));
    let mut leaders = Vec::new();
    for number in order {
        let rated = leaders.iter().map(|&leader| (paths[number].likeness(&paths[leader]), leader));
        paths[number].cluster = match rated.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((likeness, leader)) if likeness >= SIMILAR || leaders.len() == MOST_CLUSTERS => leader,
            _ => *leaders.push_mut(number),
        };
    }
}

impl Analysis<'_> {
    /// Each task's paths. The sink gets the runs, those of each task in order.
    pub fn paths(&self, sink: Sink<'_, Run>) -> Result<Vec<Vec<Path>>, Error> {
        let (mut tracker, mut outlet) = (Tracker::new(self.image), Outlet::new(sink));
        self.scan(0, |event, cursor| {
            tracker.follow(event, cursor).into_iter().for_each(|run| outlet.put(&run));
            outlet.flow()
        })?;
        tracker.open_runs().for_each(|run| outlet.put(&run));
        outlet.result?;
        let mut tasks = tracker.finish();
        tasks.iter_mut().for_each(|paths| cluster(paths));
        Ok(tasks)
    }

    /// Fails with the names of the POUs that there are, unless this is one.
    pub fn check_pou(&self, name: &str) -> Result<(), Error> {
        let debug = self.debug();
        let positions = debug.sites.iter().filter(|site| matches!(site.role, Role::Position(_)));
        let names = std::collections::BTreeSet::from_iter(
            positions.map(|site| debug.pous[site.pou as usize].as_str()),
        );
        if names.iter().any(|own| is_named(own, name)) {
            return Ok(());
        }
        Err(Error::Question(format!(
            "no task calls a POU `{name}` of the project; they call {}",
            Vec::from_iter(names).join(", ")
        )))
    }
}
