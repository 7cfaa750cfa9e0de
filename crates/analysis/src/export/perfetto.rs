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

/// An event on a task's track. `kind` is the format's letter for it.
fn on_track(kind: &str, task: usize, name: &str, time: i64) -> Value {
    json!({"ph": kind, "pid": 1, "tid": task + 1, "name": name, "ts": microseconds(time)})
}

fn with(mut event: Value, key: &str, value: impl Into<Value>) -> Value {
    event[key] = value.into();
    event
}

pub(super) fn write(source: &Source<'_>, mut out: impl Write) -> Result<(), Error> {
    let Source { analysis, variables, stretch } = *source;
    let process = json!({"ph": "M", "pid": 1, "name": "process_name", "args": {"name": "PLC"}});
    write!(out, "{{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n{process}")?;
    let mut emit = |event: &Value| -> io::Result<()> { write!(out, ",\n{event}") };
    for (number, task) in analysis.image.tasks.iter().enumerate() {
        emit(&with(on_track("M", number, "thread_name", 0), "args", json!({"name": task.name})))?;
    }
    analysis.schedule(stretch, &mut |chunk| {
        let slice = on_track("X", chunk.task, &analysis.image.tasks[chunk.task].name, chunk.start);
        let slice = with(slice, "dur", microseconds(chunk.end - chunk.start));
        emit(&with(slice, "args", json!({"cycle": chunk.cycle})))
    })?;

    let mut outlet = Outlet::new(&mut emit);
    analysis.scan(analysis.table.segments[stretch.from.segment].start.nodes, |event, cursor| {
        if let Event::Path { piece, .. } = *event {
            for (node, site) in (cursor.nodes - event.nodes()..).zip(piece.sites()) {
                if let Role::Marker(name) = &analysis.debug().site(site).role
                    && stretch.nodes.contains(&node)
                {
                    outlet.put(&with(on_track("i", cursor.task, name, cursor.time), "s", "t"));
                }
            }
        }
        if cursor.nodes >= stretch.nodes.end { ControlFlow::Break(()) } else { outlet.flow() }
    })?;
    outlet.result?;

    source.each(|index, stamp, value| {
        let (kind, value) = match number(value).filter(|number| number.is_finite()) {
            Some(number) => ("C", json!(number)),
            None => ("i", json!(text(value).unwrap_or_else(|| value.to_string()))),
        };
        emit(&with(
            on_track(kind, stamp.task, &variables[index].name, stamp.time),
            "args",
            json!({"value": value}),
        ))
    })?;
    writeln!(out, "\n]}}")?;
    Ok(out.flush()?)
}
