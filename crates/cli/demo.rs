//! `demo`: the real commands, run on the portal robot.

use std::fs;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::Parser;
use scanback_trace::Recording;
use scanback_trace::block::FileKind;
use scanback_trace::listing::{self, Kind, Selection};

use crate::Status;
use crate::arguments::{Arguments, Demo};

const SOURCES: [(&str, &str); 3] = [
    ("machine.st", include_str!("../../st-examples/portal-robot/machine.st")),
    ("simulator.st", include_str!("../../st-examples/portal-robot/simulator.st")),
    ("controller.st", include_str!("../../st-examples/portal-robot/controller.st")),
];
/// One of the schedules under which the robot finishes some parts and then stops.
const SEED: &str = "5";

fn say(text: &str) -> io::Result<()> {
    writeln!(io::stdout(), "\n{text}")
}

/// Shows a command as one would type it, and runs it.
fn command(words: &[&str]) -> Result<()> {
    let plain = |word: &str| word.chars().all(|c| c.is_alphanumeric() || "-_./:,".contains(c));
    let typed: Vec<_> =
        words.iter().map(|&word| if plain(word) { word.to_owned() } else { format!("'{word}'") }).collect();
    say(&format!("$ scanback {}", typed.join(" ")))?;
    match crate::execute(Arguments::try_parse_from(["scanback"].iter().chain(words))?.command)? {
        Status::Done => Ok(()),
        _ => bail!("`scanback {}` failed", words[0]),
    }
}

fn is_free(folder: &Path) -> bool {
    !folder.exists() || fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none())
}

pub fn demo(arguments: &Demo) -> Result<Status> {
    let numbered = (2..).map(|number| format!("scanback-demo-{number}"));
    let mut defaults = ["scanback-demo".to_owned()].into_iter().chain(numbered).map(PathBuf::from);
    let folder = arguments
        .folder
        .clone()
        .or_else(|| defaults.find(|folder| arguments.force || is_free(folder)))
        .unwrap_or_default();
    if !arguments.force && !is_free(&folder) {
        bail!(
            "{} exists already; choose another folder, or add --force to replace the demo in it",
            folder.display()
        );
    }
    let paths = ["portal-robot", "recording"].map(|name| folder.join(name));
    let [Some(robot), Some(recording)] = paths.each_ref().map(|path| path.to_str()) else {
        bail!("the folder's name is not valid text")
    };
    for (name, text) in SOURCES {
        fs::create_dir_all(robot)
            .and_then(|()| fs::write(paths[0].join(name), text))
            .with_context(|| format!("cannot write to {robot}"))?;
    }

    say(&format!(
        "{robot} is a robot that carries parts. At the customer's it sometimes stops.\nRecord three minutes of it, on a PLC that is busy now and then:"
    ))?;
    let force = arguments.force.then_some("--force");
    let record = [
        "record",
        robot,
        "--sim",
        "--seed",
        SEED,
        "--for",
        "3m",
        "-o",
        recording,
        "--print",
        "robot.parts",
        "--print",
        "robot.stopped",
    ];
    command(&Vec::from_iter(record.into_iter().chain(force)))?;
    say("It stopped. Replay each task from its own trace, and merge them into the order that happened:")?;
    command(&["replay", recording])?;
    command(&["merge", recording])?;
    say("The program left markers on its way:")?;
    command(&["dump", recording, "--kind", "marker"])?;

    let (sensor, cycle) = missed_pulse(&Recording::open(&paths[1])?)?;
    say("An axis timed out on its way to the workbench. This is its reference sensor, as the axis passed:")?;
    let (from, to) = (format!("Simulation:{}", cycle - 1), format!("Simulation:{}", cycle + 2));
    command(&[
        "dump",
        recording,
        "--from",
        &from,
        "--to",
        &to,
        "--kind",
        "switch,begin,end,read,write",
        "--var",
        &sensor,
    ])?;
    say(&format!(
        "Simulation wrote TRUE in its cycle {cycle} and FALSE in the next. Control was late and did not read\n\
         {sensor} in between, so the axis ran on to its end."
    ))?;
    Ok(Status::Done)
}

/// The last reference sensor that went on and off again unread while the controller was watching it,
/// and the cycle in which it went on.
fn missed_pulse(recording: &Recording) -> Result<(String, u64)> {
    let debug = &recording.image().debug;
    // For each sensor: whether it has been read as FALSE since it was last read as TRUE, and when it went on.
    let mut sensors: Vec<_> =
        debug.find("sensors.*.at_reference")?.into_iter().map(|sensor| (sensor, false, None)).collect();
    let mut missed = None;
    listing::list(recording, recording.read(FileKind::Combined, 0)?, &Selection::default(), |node| {
        if let Kind::Read(_, datum) | Kind::Write(_, datum) = node.kind
            && let Some((sensor, awaited, rose)) =
                sensors.iter_mut().find(|(sensor, ..)| sensor.address == datum.address)
        {
            match (node.kind, datum.bytes != [0]) {
                (Kind::Read(..), on) => (*awaited, *rose) = (!on, None),
                (_, true) => *rose = rose.or(node.cycle),
                (_, false) => {
                    missed = rose
                        .take()
                        .filter(|_| *awaited)
                        .map(|cycle| (sensor.name.clone(), cycle))
                        .or(missed.take())
                }
            }
        }
        ControlFlow::Continue(())
    })?;
    missed.context("the recording has no missed pulse")
}
