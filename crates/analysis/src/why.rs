//! Why a variable has its value: the write that produced it, the reads behind that write, and so on.
//!
//! The index tells which segment last wrote some bytes, so a cause that lies hours back costs no more
//! than one in the same cycle. The compiler's own variables and the insides of standard blocks are
//! looked through, so that only what the program names is a cause.

use std::collections::VecDeque;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use scanback_ir::debug::{Chart, DebugInfo, Shape, SiteId, TypeId, Variable};
use scanback_ir::symbols::is_hidden;
use scanback_trace::index::Segment;

use crate::moment::Found;
use crate::provenance::{Bits, Log, Read, Tracer, Write};
use crate::races::Race;
use crate::walk::Walk;
use crate::{Analysis, Error, Instant, Point, Stamp, sfc};

/// Bytes of logs that are kept for further causes.
const CACHED: usize = 150 << 20;
/// A segment with more nodes is traced only as far as each question needs.
const TRACED_WHOLE: u64 = 100_000;
/// How many hidden variables are looked through for one write.
const LOOKED_THROUGH: usize = 50;
/// How often a very long cycle is traced again.
const SECOND_RUNS: u32 = 3;
/// How many reads of one place in the source are causes of one write, as in a loop over an array.
const READS_OF_A_SITE: usize = 4;
/// A pulse that was missed cannot have lasted many cycles of its reader.
const PULSE_CYCLES: i64 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// It is what was asked for.
    Subject,
    /// Its effect was computed from it.
    Value,
    /// It decided that its effect was written.
    Condition,
    /// It keeps this transition from firing.
    Blocks(SiteId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Initial,
    /// Its last write was not recorded.
    Gap,
    Input(Stamp),
    Written(SiteId, Stamp),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cause {
    pub variable: Variable,
    pub value: Vec<u8>,
    /// The index of the cause that this one explains.
    pub effect: Option<usize>,
    pub relation: Relation,
    pub origin: Origin,
    /// When it last changed, if it has.
    pub since: Option<Stamp>,
    /// If that change ended a pulse which the reader never saw.
    pub missed: Option<Race>,
}

pub struct Explanation {
    /// The nearest first.
    pub causes: Vec<Cause>,
    /// Whether there would have been more.
    pub is_cut: bool,
}

pub(crate) fn bits(debug: &DebugInfo, address: u32, ty: TypeId) -> Bits {
    let ty = debug.ty(ty);
    Bits {
        bytes: address..address + ty.size,
        mask: if let Shape::Bit(bit) = ty.shape { 1 << bit } else { u8::MAX },
    }
}

/// A cause whose origin has not been looked for.
struct Question {
    variable: Variable,
    value: Vec<u8>,
    at: Instant,
    reader: Option<usize>,
    effect: Option<usize>,
    relation: Relation,
}

/// Something in the log of a segment.
struct Logged<T> {
    item: T,
    segment: usize,
    log: Rc<Log>,
}

enum Search {
    Found(Logged<Write>),
    Start,
    Gap,
}

struct Inquiry<'i> {
    analysis: &'i Analysis<'i>,
    walk: Walk<'i>,
    /// Each with its end.
    logs: VecDeque<(Instant, Rc<Log>)>,
    questions: VecDeque<Question>,
    second_runs: u32,
}

impl Inquiry<'_> {
    /// A log that has the writes just before an instant.
    fn log(&mut self, at: Instant) -> Result<Rc<Log>, Error> {
        let suits = |(end, log): &&(Instant, Rc<Log>)| {
            end.segment == at.segment && *end >= at && log.cut().is_none_or(|cut| cut < at.beat)
        };
        if let Some((_, log)) = self.logs.iter().find(suits) {
            return Ok(log.clone());
        }
        let table = &self.analysis.table;
        let next = table.segments.get(at.segment + 1).map_or(table.end.nodes, |next| next.start.nodes);
        let end = if next - table.segments[at.segment].start.nodes <= TRACED_WHOLE
            && self.logs.iter().all(|(end, _)| end.segment != at.segment)
        {
            Instant::end_of(at.segment)
        } else {
            at
        };
        let mut tracer = Tracer::new(self.analysis.image);
        self.walk.segment(&self.analysis.interpreter, at.segment, end, &mut tracer)?;
        while self.logs.iter().map(|(_, log)| log.weight()).sum::<usize>() > CACHED {
            self.logs.pop_front();
        }
        self.logs.push_back((end, tracer.log.into()));
        self.log(at)
    }

    /// The last write before an instant, or the last that changed the bits. It looks no further back than `oldest`.
    fn search(&mut self, bits: &Bits, before: Instant, changing: bool, oldest: i64) -> Result<Search, Error> {
        let table = &self.analysis.table;
        for (segment, &Segment { written, changed, after_gap, end_time, .. }) in
            table.segments[..=before.segment].iter().enumerate().rev()
        {
            if end_time < oldest {
                break;
            }
            // The index leaves out the stacks, which hold nothing from earlier segments.
            let is_near = segment == before.segment && !changing;
            if is_near || table.sets[if changing { changed } else { written }].overlaps(bits.bytes.clone()) {
                let at = before.min(Instant::end_of(segment));
                let mut log = self.log(at)?;
                if let Some(mut item) = log.last_write(bits, at.beat, changing).cloned() {
                    // What lies behind a write that a long log has dropped takes another run.
                    if !changing
                        && log.cut().is_some_and(|cut| item.beat < cut)
                        && self.second_runs < SECOND_RUNS
                    {
                        (log, self.second_runs) =
                            (self.log(Instant { segment, beat: item.beat + 1 })?, self.second_runs + 1);
                        item = log.last_write(bits, item.beat + 1, false).cloned().unwrap_or(item);
                    }
                    return Ok(Search::Found(Logged { item, segment, log }));
                }
            }
            if after_gap {
                return Ok(Search::Gap);
            }
        }
        Ok(Search::Start)
    }

    /// Asks about some reads, or about what lies behind those that the program does not name.
    fn ask(
        &mut self,
        reads: Logged<Vec<Read>>,
        effect: usize,
        relation: Relation,
        cycle: Stamp,
    ) -> Result<(), Error> {
        let debug = self.analysis.debug();
        let unpack = |Logged { item, segment, log }: Logged<Vec<Read>>| {
            item.into_iter().rev().map(move |item| Logged { item, segment, log: log.clone() })
        };
        let (mut pending, mut seen, mut budget) =
            (Vec::from_iter(unpack(reads)), HashMap::<_, Vec<_>>::default(), LOOKED_THROUGH);
        while let Some(Logged { item: read, segment, log }) = pending.pop() {
            let (site, at, known) = (
                debug.site(read.site),
                Instant { segment, beat: read.beat },
                seen.entry(read.site).or_default(),
            );
            if known.contains(&read.bits)
                || known.len() == READS_OF_A_SITE
                || debug.constants.covers(read.bits.bytes.clone())
            {
                continue;
            }
            known.push(read.bits.clone());
            let address = read.bits.bytes.start;
            let variable =
                site.role.accessed().map(|ty| Variable { name: debug.name_at(address, ty), address, ty });
            let variable =
                variable.filter(|variable| !is_hidden(&variable.name) && !variable.name.starts_with('@'));
            if variable.is_none() || site.source == debug.library {
                let mut found =
                    if budget > 0 { self.search(&read.bits, at, false, i64::MIN)? } else { Search::Start };
                let is_pin =
                    variable.is_some() && matches!(&found, Search::Found(write) if !write.item.is_standard);
                // What is remembered from earlier cycles goes back to where it changed.
                if !is_pin && matches!(&found, Search::Found(write) if write.item.stamp.cycle != cycle.cycle)
                {
                    found = self.search(&read.bits, at, true, i64::MIN)?;
                }
                if !is_pin {
                    if let Search::Found(Logged { item: write, segment, log }) = found {
                        let item = [log.reads(write.data), log.reads(write.control)].concat();
                        pending.extend(unpack(Logged { item, segment, log }));
                    }
                    budget = budget.saturating_sub(1);
                    continue;
                }
            }
            if let Some((variable, value)) = variable.zip(log.value(&read)) {
                self.questions.push_back(Question {
                    variable,
                    value,
                    at,
                    reader: Some(read.task),
                    effect: Some(effect),
                    relation,
                });
            }
        }
        Ok(())
    }

    fn ask_about_write(
        &mut self,
        Logged { item: write, segment, log }: Logged<Write>,
        cause: &Cause,
        effect: usize,
    ) -> Result<(), Error> {
        let mut data = log.reads(write.data);
        // Of a structure that was copied, only the same part matters.
        if write.is_copy && write.bits.bytes.len() > cause.value.len() && !data.is_empty() {
            let (source, ty) = (data.remove(0), cause.variable.ty);
            let address =
                source.bits.bytes.start + cause.variable.address.saturating_sub(write.bits.bytes.start);
            let variable = Variable { name: self.analysis.debug().name_at(address, ty), address, ty };
            let at = Instant { segment, beat: source.beat };
            self.questions.push_back(Question {
                variable,
                value: cause.value.clone(),
                at,
                reader: Some(source.task),
                effect: Some(effect),
                relation: Relation::Value,
            });
        }
        self.ask(Logged { item: data, segment, log: log.clone() }, effect, Relation::Value, write.stamp)?;
        self.ask(
            Logged { item: log.reads(write.control), segment, log },
            effect,
            Relation::Condition,
            write.stamp,
        )
    }

    /// Asks about the false terms of the transitions that were last tested from an active step.
    fn ask_about_wait(&mut self, active: &Variable, step: &str, at: Instant) -> Result<(), Error> {
        let (debug, table) = (self.analysis.debug(), &self.analysis.table);
        let horizon = table.segments[at.segment].start.time
            - (0..table.tasks.len()).map(|task| self.analysis.patience(task)).max().unwrap_or(0);
        for segment in
            (0..=at.segment).rev().take_while(|&segment| table.segments[segment].end_time >= horizon).take(50)
        {
            let mut tracer = Tracer::new(self.analysis.image);
            self.walk.segment(&self.analysis.interpreter, segment, at, &mut tracer)?;
            let (log, mut seen) = (Rc::new(tracer.log), HashSet::default());
            let leaves_step = |site| {
                sfc::transition(debug, site).is_some_and(|(chart, transition)| {
                    sfc::step_names(chart, &transition.from).iter().any(|own| own.eq_ignore_ascii_case(step))
                })
            };
            let own = log.tests().filter(|test| {
                leaves_step(test.site)
                    && log.reads(test.control).iter().any(|read| read.bits.bytes.start == active.address)
            });
            let tests = Vec::from_iter(own.take_while(|test| seen.insert(test.site)).copied());
            for test in tests.iter().rev() {
                self.ask(
                    Logged { item: log.reads(test.condition), segment, log: log.clone() },
                    0,
                    Relation::Blocks(test.site),
                    test.stamp,
                )?;
            }
            if !tests.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// The pulse that a change ended, if the reader missed it.
    fn missed_pulse(
        &mut self,
        bits: &Bits,
        change: &Logged<Write>,
        reader: usize,
    ) -> Result<Option<Race>, Error> {
        let (patience, ended) = (self.analysis.patience(reader), change.item.stamp.time);
        match self.search(
            bits,
            Instant { segment: change.segment, beat: change.item.beat },
            true,
            ended - patience,
        )? {
            Search::Found(began) if began.item.stamp.time >= ended - patience => self.analysis.missed_pulse(
                bits,
                reader,
                began.item.stamp.time - patience..ended + patience,
                ended,
            ),
            _ => Ok(None),
        }
    }

    /// With `from_change`, the origin is the write that changed the variable, not the last.
    fn answer(
        &mut self,
        question: &Question,
        from_change: bool,
    ) -> Result<(Cause, Option<Logged<Write>>), Error> {
        let &Question { ref variable, ref value, at, reader, effect, relation } = question;
        let debug = self.analysis.debug();
        let bits = bits(debug, variable.address, variable.ty);
        let (origin, write) = match self.search(&bits, at, from_change, i64::MIN)? {
            Search::Found(write) => (
                write
                    .item
                    .site
                    .map_or(Origin::Input(write.item.stamp), |site| Origin::Written(site, write.item.stamp)),
                Some(write),
            ),
            Search::Start => (Origin::Initial, None),
            Search::Gap => (Origin::Gap, None),
        };
        let mut cause = Cause {
            variable: variable.clone(),
            value: value.clone(),
            effect,
            relation,
            origin,
            since: None,
            missed: None,
        };
        if let Search::Found(change) = self.search(&bits, at, true, i64::MIN)? {
            cause.since = Some(change.item.stamp);
            let is_foreign = |reader: &usize| change.item.site.is_none() || change.item.stamp.task != *reader;
            if let Some(reader) =
                reader.filter(|reader| is_foreign(reader) && crate::races::can_pulse(debug, variable.ty))
            {
                cause.missed = self.missed_pulse(&bits, &change, reader)?;
            }
        }
        Ok((cause, write))
    }

    /// Asks about the steps that a transition from an active one needs too, and that are not active.
    fn ask_about_partners(&mut self, step: &Variable, found: &Found) {
        let debug = self.analysis.debug();
        let Some((owner, own)) = step.name.rsplit_once('.') else { return };
        let member =
            |name: &str| sfc::flag(debug, debug.find(&format!("{owner}.{name}")).ok()?.first()?, "X");
        let is_own = |chart: &&Chart| chart.steps.iter().all(|step| member(&step.name).is_some());
        for chart in debug.charts.iter().filter(is_own).take(1) {
            for transition in &chart.transitions {
                let names = sfc::step_names(chart, &transition.from);
                let partners = names
                    .iter()
                    .filter(|_| names.iter().any(|name| name.eq_ignore_ascii_case(own)))
                    .filter_map(|name| member(name));
                for variable in partners.filter(|partner| found.memory[partner.address as usize] == 0) {
                    let relation = Relation::Blocks(transition.fired);
                    self.questions.push_back(Question {
                        variable,
                        value: vec![0],
                        at: found.instant,
                        reader: None,
                        effect: Some(0),
                        relation,
                    });
                }
            }
        }
    }
}

/// Whether a cause is worth showing, and whether it is worth explaining, beside those known already.
fn merit(cause: &Cause, known: &[Cause]) -> (bool, bool) {
    let made = |cause: &Cause| {
        if let Origin::Written(site, stamp) = cause.origin { Some((site, stamp.task)) } else { None }
    };
    let is_alike = |other: &&Cause| {
        (other.variable.address, other.variable.ty, made(other))
            == (cause.variable.address, cause.variable.ty, made(cause))
    };
    let alike = Vec::from_iter(known.iter().filter(is_alike));
    let is_new = alike.iter().all(|other| other.value != cause.value);
    match alike[..] {
        [] => (true, true),
        // A sum grows within its cycle; and a latch that holds itself was set at some time.
        [first, ..] if is_new && first.origin == cause.origin => (true, true),
        [only] if !is_new && only.origin != cause.origin && cause.since == cause.stamp() => (true, true),
        // Of a counter, one earlier value tells the story.
        _ => (is_new && alike.len() == 1 || matches!(cause.relation, Relation::Blocks(_)), false),
    }
}

impl Cause {
    fn stamp(&self) -> Option<Stamp> {
        if let Origin::Written(_, stamp) | Origin::Input(stamp) = self.origin { Some(stamp) } else { None }
    }
}

impl Analysis<'_> {
    /// A time in which a task surely runs.
    fn patience(&self, task: usize) -> i64 {
        self.image.tasks[task].interval.max(self.table.tasks[task].response.most).saturating_mul(PULSE_CYCLES)
    }

    /// A variable; or a step, also by its name alone if only one instance has it.
    fn subject(&self, name: &str) -> Result<Variable, Error> {
        let unknown = match self.debug().find(name) {
            Ok(mut found) if found.len() == 1 => return Ok(found.remove(0)),
            Ok(found) => {
                return Err(Error::Question(format!(
                    "`{name}` names {} variables, such as `{}`; ask about one",
                    found.len(),
                    found[0].name
                )));
            }
            Err(unknown) => unknown,
        };
        let charts = self.charts(&[])?;
        let steps = charts.iter().flat_map(|chart| {
            chart
                .steps
                .iter()
                .filter(|step| step.name.eq_ignore_ascii_case(name))
                .map(|step| format!("{}.{}", chart.name, step.name))
        });
        match &Vec::from_iter(steps)[..] {
            [] => Err(unknown.into()),
            [only] => self.subject(only),
            several => Err(Error::Question(format!(
                "several charts have a step `{name}`; choose one of {}",
                several.join(", ")
            ))),
        }
    }

    /// Up to `limit` causes of a variable's value, or of a step's state: if it is active, of its waiting.
    pub fn why(&self, name: &str, point: &Point, limit: usize) -> Result<Explanation, Error> {
        let (debug, subject, found) = (self.debug(), self.subject(name)?, self.locate(point, false)?);
        let active = sfc::flag(debug, &subject, "X");
        let variable = active.clone().unwrap_or(subject.clone());
        let (value, at) = (debug.contents(&variable, &found.memory).bytes.to_vec(), found.instant);
        let waiting = active.filter(|_| value != [0]);
        let question =
            Question { variable, value, at, reader: None, effect: None, relation: Relation::Subject };
        let mut inquiry = Inquiry {
            analysis: self,
            walk: Walk::new(self)?,
            logs: VecDeque::new(),
            questions: [question].into(),
            second_runs: 0,
        };

        let mut causes: Vec<Cause> = Vec::new();
        while causes.len() < limit
            && let Some(question) = inquiry.questions.pop_front()
        {
            let Question { variable, value, effect, .. } = &question;
            let mut effects =
                std::iter::successors(*effect, |&effect| causes[effect].effect).map(|effect| &causes[effect]);
            let holds_itself = effects.any(|effect| {
                (effect.variable.address, effect.variable.ty, &effect.value)
                    == (variable.address, variable.ty, value)
            });
            let (cause, write) = inquiry.answer(&question, holds_itself)?;
            let (is_shown, mut is_explained) = merit(&cause, &causes);
            if let Some(active) = waiting.as_ref().filter(|_| causes.is_empty()) {
                inquiry.ask_about_partners(&subject, &found);
                if inquiry.questions.is_empty() {
                    inquiry.ask_about_wait(active, subject.name.rsplit('.').next().unwrap_or(name), at)?;
                }
                is_explained = inquiry.questions.is_empty();
            }
            if let Some(write) = write.filter(|_| is_explained) {
                inquiry.ask_about_write(write, &cause, causes.len())?;
            }
            causes.extend(is_shown.then_some(cause));
        }
        Ok(Explanation { causes, is_cut: !inquiry.questions.is_empty() })
    }
}
