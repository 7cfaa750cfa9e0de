//! Why a variable has its value: the write that produced it, the reads behind that write, and so on.
//!
//! The index tells which segment last wrote some bytes, so a cause that lies hours back costs no more
//! than one in the same cycle. The compiler's own variables and the insides of standard blocks are
//! looked through, so that only what the program names is a cause.

use std::collections::VecDeque;
use std::rc::Rc;

use foldhash::HashSet;
use scanback_ir::debug::{DebugInfo, Shape, SiteId, TypeId, Variable};
use scanback_trace::index::Segment;

use crate::provenance::{Bits, Log, Read, Tracer, Write};
use crate::races::Race;
use crate::values::is_hidden;
use crate::walk::Walk;
use crate::{Analysis, Error, Instant, Point, Stamp, sfc};

/// Bytes of logs that are kept for further causes.
const CACHED: usize = 150 << 20;
/// A segment with more nodes is traced only as far as each question needs.
const TRACED_WHOLE: u64 = 100_000;
/// How many hidden variables are looked through for one write.
const LOOKED_THROUGH: usize = 200;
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
            let may_have = table.sets[if changing { changed } else { written }].overlaps(bits.bytes.clone());
            let mut end = may_have.then_some(before.min(Instant::end_of(segment)).beat);
            while let Some(beat) = end {
                let log = self.log(Instant { segment, beat })?;
                if let Some(item) = log.last_write(bits, beat, changing).cloned() {
                    return Ok(Search::Found(Logged { item, segment, log }));
                }
                end = log.cut();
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
            (Vec::from_iter(unpack(reads)), HashSet::default(), LOOKED_THROUGH);
        while let Some(Logged { item: read, segment, log }) = pending.pop() {
            let (site, at) = (debug.site(read.site), Instant { segment, beat: read.beat });
            if !seen.insert((read.bits.clone(), read.site)) || debug.constants.covers(read.bits.bytes.clone())
            {
                continue;
            }
            let address = read.bits.bytes.start;
            let variable =
                site.role.accessed().map(|ty| Variable { name: debug.name_at(address, ty), address, ty });
            let mut variable =
                variable.filter(|variable| !is_hidden(&variable.name) && !variable.name.starts_with('@'));
            let is_inside = site.source == debug.library;
            if (variable.is_none() || is_inside) && budget > 0 {
                budget -= 1;
                if let Search::Found(Logged { item: write, segment, log }) =
                    self.search(&read.bits, at, false, cycle.time - self.analysis.patience(cycle.task))?
                    && (variable.is_none() || write.is_standard)
                {
                    // What a standard block remembers from earlier cycles is its own affair.
                    if variable.take().is_none() || write.stamp.cycle == cycle.cycle {
                        let item = [log.reads(write.data), log.reads(write.control)].concat();
                        pending.extend(unpack(Logged { item, segment, log }));
                    }
                } else if is_inside
                    && matches!(
                        self.search(&read.bits, at, false, i64::MIN)?,
                        Search::Start | Search::Found(Logged { item: Write { is_standard: true, .. }, .. })
                    )
                {
                    variable = None;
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
    fn ask_about_wait(&mut self, active: &Variable, step: &str, at: Instant) -> Result<bool, Error> {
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
                return Ok(true);
            }
        }
        Ok(false)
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

    fn answer(&mut self, question: Question) -> Result<(Cause, Option<Logged<Write>>), Error> {
        let Question { variable, value, at, reader, effect, relation } = question;
        let debug = self.analysis.debug();
        let bits = bits(debug, variable.address, variable.ty);
        let (origin, write) = match self.search(&bits, at, false, i64::MIN)? {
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
        let mut cause = Cause { variable, value, effect, relation, origin, since: None, missed: None };
        if let Search::Found(change) = self.search(&bits, at, true, i64::MIN)? {
            cause.since = Some(change.item.stamp);
            let is_foreign = |reader: &usize| change.item.site.is_none() || change.item.stamp.task != *reader;
            if let Some(reader) = reader
                .filter(|reader| is_foreign(reader) && crate::races::can_pulse(debug, cause.variable.ty))
            {
                cause.missed = self.missed_pulse(&bits, &change, reader)?;
            }
        }
        Ok((cause, write))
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
        };

        let (mut causes, mut seen) = (Vec::new(), HashSet::default());
        while causes.len() < limit
            && let Some(question) = inquiry.questions.pop_front()
        {
            let (cause, write) = inquiry.answer(question)?;
            // One write to a variable stands for all that the same code made before it.
            let site = write.as_ref().and_then(|write| write.item.site);
            let is_new = seen.insert((cause.variable.address, cause.variable.ty, site));
            if !is_new && !matches!(cause.relation, Relation::Blocks(_)) {
                continue;
            }
            let is_waiting = match waiting.as_ref().filter(|_| causes.is_empty()) {
                Some(active) => {
                    inquiry.ask_about_wait(active, subject.name.rsplit('.').next().unwrap_or(name), at)?
                }
                None => false,
            };
            if let Some(write) = write.filter(|_| is_new && !is_waiting) {
                inquiry.ask_about_write(write, &cause, causes.len())?;
            }
            causes.push(cause);
        }
        Ok(Explanation { causes, is_cut: !inquiry.questions.is_empty() })
    }
}
