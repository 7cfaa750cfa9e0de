//! `run` and `record`.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use scanback_ir::Image;
use scanback_jit::{Compiled, Probes};
use scanback_literal::Seconds;
use scanback_project::InputTable;
use scanback_runtime::{DEFAULT_WATCHDOG, Failure, Losses, Pace, Report, Settings};
use scanback_trace::{Recording, Stop};

use crate::arguments::{Output, Run};
use crate::terminal::{self, counted, note, roughly};
use crate::{Status, compile, snippets};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Everything that can be refused is, before the recording's folder is touched.
pub fn run(arguments: &Run, output: Option<&Output>) -> Result<Status> {
    let options = scanback_lower::Options { preempt_anywhere: arguments.seed.is_some() };
    let mut image = compile::image(&arguments.project, &arguments.assertions, options)?;
    let stimuli = match &arguments.inputs {
        Some(path) => scanback_lower::bind_inputs(&mut image, &InputTable::read(path)?)?,
        None => Vec::new(),
    };
    let printed = terminal::find_variables(&image.debug, &arguments.print)?;
    let engine = Compiled::new(&image, image.jobs(), Probes::Off)?;
    ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed)).context("cannot watch for Ctrl-C")?;
    let recording =
        output.map(|output| Recording::create(&output.folder, &image, output.force)).transpose()?;

    if arguments.until.is_none() {
        note!(
            "{} {}; Ctrl-C stops",
            if output.is_some() { "recording" } else { "running" },
            counted(image.tasks.len() as u64, "task")
        );
    }
    let settings = Settings {
        pace: if arguments.sim { Pace::Simulated { seed: arguments.seed } } else { Pace::Real },
        until: arguments.until,
        watchdog: arguments.watchdog.unwrap_or(DEFAULT_WATCHDOG),
        stimuli: &stimuli,
        interrupt: &INTERRUPTED,
    };
    let (report, losses) = match &recording {
        Some(recording) => scanback_runtime::record(recording, &engine, settings)?,
        None => (scanback_runtime::run(&image, &engine, settings), Losses::default()),
    };
    summarise(&image, &report, arguments.until, output);
    let printing = terminal::print_variables(&image.debug, &printed, &report.memory);

    if losses.blocks > 0 {
        note!("warning: the recording has gaps: the disk did not take {}", counted(losses.blocks, "block"));
    }
    match (losses.error, report.failure) {
        (Some(error), None) => Err(error.into()),
        (error, Some(_)) => {
            error.into_iter().for_each(|error| note!("error: {error}"));
            Ok(Status::Failed)
        }
        (None, None) => Ok(printing.map(|()| Status::Done)?),
    }
}

fn summarise(image: &Image, report: &Report, until: Option<i64>, output: Option<&Output>) {
    if let Some(Failure { task, cycle, halt }) = &report.failure {
        let relation = if report.reason == Stop::Fault { "in" } else { "after" };
        snippets::fault(
            &image.debug,
            halt,
            &format!(
                "{relation} task {}, cycle {cycle}, at {}",
                image.tasks[*task].name,
                Seconds(report.time)
            ),
        );
    }
    let total = |count: fn(&scanback_runtime::TaskReport) -> u64| report.tasks.iter().map(count).sum::<u64>();
    let length = roughly(until.filter(|_| report.reason == Stop::Finished).unwrap_or(report.time));
    let what = output.map_or(format!("ran {length}"), |output| {
        format!("recorded {length} in {}", output.folder.display())
    });
    note!(
        "{what}: {}, {}, {}",
        counted(total(|task| task.cycles), "cycle"),
        counted(total(|task| task.preemptions), "preemption"),
        counted(total(|task| task.overruns), "overrun"),
    );
}
