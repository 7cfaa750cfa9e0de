//! The JSON trace events that Perfetto opens: a track of chunks for each task, markers, and counters.

use std::io::{self, Write};
use std::ops::ControlFlow;

use scanback_ir::debug::Role;
use scanback_trace::nodes::Event;
use serde_json::{Value, json};

use super::{Source, number, text};
use crate::{Error, Outlet};

fn microseconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 / 1000.0
}

pub(super) fn write(source: &Source<'_>, mut out: impl Write) -> Result<(), Error> {
    let Source { analysis, variables, stretch } = *source;
    let process = json!({"ph": "M", "pid": 1, "name": "process_name", "args": {"name": "PLC"}});
    write!(out, "{{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n{process}")?;
    let mut emit = |event: &Value| -> io::Result<()> { write!(out, ",\n{event}") };
    for (number, task) in analysis.image.tasks.iter().enumerate() {
        emit(
            &json!({"ph": "M", "pid": 1, "tid": number + 1, "name": "thread_name", "args": {"name": task.name}}),
        )?;
    }
    analysis.schedule(stretch, &mut |chunk| {
        let (name, ts, dur) = (&analysis.image.tasks[chunk.task].name, microseconds(chunk.start), microseconds(chunk.end - chunk.start));
        emit(&json!({"ph": "X", "pid": 1, "tid": chunk.task + 1, "name": name, "ts": ts, "dur": dur, "args": {"cycle": chunk.cycle}}))
    })?;

    let mut outlet = Outlet::new(&mut emit);
    analysis.scan(analysis.table.segments[stretch.from.segment].start.nodes, |event, cursor| {
        if let Event::Path { piece, .. } = *event {
            for (node, site) in (cursor.nodes - event.nodes()..).zip(piece.sites()) {
                if let Role::Marker(name) = &analysis.debug().site(site).role && stretch.nodes.contains(&node) {
                    outlet.put(&json!({"ph": "i", "s": "t", "pid": 1, "tid": cursor.task + 1, "name": name, "ts": microseconds(cursor.time)}));
                }
            }
        }
        if cursor.nodes >= stretch.nodes.end { ControlFlow::Break(()) } else { outlet.flow() }
    })?;
    outlet.result?;

    source.each(|index, stamp, value| {
        let (name, ts) = (&variables[index].name, microseconds(stamp.time));
        emit(&match number(value).filter(|number| number.is_finite()) {
            Some(number) => json!({"ph": "C", "pid": 1, "name": name, "ts": ts, "args": {"value": number}}),
            None => json!({"ph": "i", "s": "p", "pid": 1, "name": name, "ts": ts, "args": {"value": text(value).unwrap_or_else(|| value.to_string())}}),
        })
    })?;
    writeln!(out, "\n]}}")?;
    Ok(out.flush()?)
}
