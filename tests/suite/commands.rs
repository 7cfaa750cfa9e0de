//! The command line, as users and scripts meet it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::*;

const CELL: &str = include_str!("../conformance/core/two_tasks.st");
const TANK: &str = "TYPE Mode : (Off, Fill); END_TYPE
PROGRAM Main
  VAR start AT %IX0.0 : BOOL; rate : REAL; mode : Mode; name : STRING; delay : TIME; grid : ARRAY[1..2, 0..1] OF INT; END_VAR
  VAR level AT %MD0 : REAL; END_VAR
  VAR CONSTANT FULL : REAL := 100.0; END_VAR
  IF start AND mode = Fill THEN
    level := MIN(level + rate, FULL);
    TRACE_MARK('filling');
  END_IF;
END_PROGRAM";
const INPUTS: &str = "time,%IX0.0,main.rate,Main.mode,main.name,main.delay,\"main.grid[2,1]\"\n0,0,1.5,Off,,,\n20ms,TRUE,,Fill,tank 1,T#2s,-4\n";

#[test]
fn the_demo_finds_the_missed_pulse() {
    let shell = Shell::with(&[]);
    let stdout = shell.run("demo").stdout;
    assert!(stdout.contains("robot.parts = 6\nrobot.stopped = TRUE"), "{stdout}");
    assert!(stdout.contains("missed pulse of sensors.y.at_reference"), "{stdout}");
    assert!(
        stdout.rsplit("\n\n").next().unwrap().starts_with("That is the race: a missed pulse."),
        "{stdout}"
    );

    let calm =
        shell.run("run scanback-demo/portal-robot --sim --for 1h --print robot.parts --print robot.stopped");
    assert_eq!(calm.stdout, "robot.parts = 163\nrobot.stopped = FALSE\n");
    shell.refuse("demo scanback-demo", "exists already");
    assert!(shell.run("demo").stdout.contains("scanback-demo-2"));
}

#[test]
fn all_three_kinds_of_trace_are_dumped() {
    let shell = Shell::with(&[("cell.st", CELL)]);
    shell.run("record cell.st --sim --for 40ms -o rec");
    let dumps = [
        "rec --from 20ms",
        "rec/detail/Lazy.trace",
        "rec/capture/Lazy.trace",
        "rec --format json --from Lazy:1",
    ];
    let dumps = dumps.map(|what| format!("$ dump {what}\n{}", shell.run(&format!("dump {what}")).stdout));
    insta::assert_snapshot!(dumps.join("\n"));
}

#[test]
fn moments_select_the_same_nodes_as_reading_everything() {
    // Values that do not repeat fill many blocks.
    let noisy = CELL.replace("ticks := ticks + 1;", "ticks := ticks * 1664525 + 1013904223;");
    let shell = Shell::with(&[("cell.st", &noisy)]);
    shell.run("record cell.st --sim --for 8m -o rec");
    for (trace, cycle) in
        [("rec", 15_000), ("rec/detail/Quick.trace", 40_000), ("rec/capture/Lazy.trace", 9_000)]
    {
        let text = shell.run(&format!("dump {trace} --format json")).stdout;
        let all: Vec<_> = text.lines().collect();
        let task = if trace.contains("Quick") { "Quick" } else { "Lazy" };
        let find = |kind: &str, rest: &str| {
            all.iter()
                .position(|line| line.contains(&format!("\"{task}\",\"kind\":\"{kind}\",{rest}")))
                .unwrap()
        };
        let expect = |moments: &str, lines: &[&str]| {
            assert_eq!(
                Vec::from_iter(shell.run(&format!("dump {trace} {moments} --format json")).stdout.lines()),
                lines,
                "{trace} {moments}"
            );
        };
        let of_cycle = format!("\"cycle\":{cycle},");
        expect(
            &format!("--from {task}:{cycle} --to {task}:{cycle}"),
            &all[find("begin", &of_cycle)..=find("end", &of_cycle)],
        );
        expect("--from #40000 --to #40009", &all[40_000..40_010]);
        expect("--from end", &all[all.len() - 1..]);
        let time = |line: &str| line.split_once("\"time\":")?.1.split([',', '}']).next()?.parse::<i64>().ok();
        let at = |moment| all.iter().position(|line| time(line) >= Some(nanoseconds(moment))).unwrap();
        expect("--from 7m30s --to T#450.3s", &all[at("450s")..at("450.3s")]);
    }
    shell.refuse("dump rec --from Lazy:16000", "ends before cycle 16000 of Lazy");

    // What lies before `--from` is not read, and only the image is needed besides.
    let before = shell.run("dump rec --from 7m59s").stdout;
    let mut combined = fs::read(shell.path("rec/combined.trace")).unwrap();
    combined[100..1000].fill(0);
    fs::write(shell.path("rec/combined.trace"), combined).unwrap();
    ["rec/capture", "rec/detail"]
        .into_iter()
        .for_each(|folder| fs::remove_dir_all(shell.path(folder)).unwrap());
    assert_eq!(shell.run("dump rec --from 7m59s").stdout, before);
}

#[test]
fn a_task_replays_from_its_own_trace_alone() {
    let shell = Shell::with(&[("cell.st", CELL)]);
    shell.run("record cell.st --sim --for 100ms -o rec");
    ["cell.st", "rec/capture/Quick.trace"]
        .into_iter()
        .for_each(|file| fs::remove_file(shell.path(file)).unwrap());
    assert_eq!(
        shell.run("replay rec --task lazy --print slow.* --print TICKS").stdout,
        "slow.seen = 1040710\nslow.runs = 4\nTICKS = 10\n"
    );
    shell.refuse("replay rec --task Lazy --print fast.echo", "was not replayed");
    shell.refuse("replay rec --task Lzy", "the tasks are Quick, Lazy");
    shell.refuse("replay rec", "Quick.trace");
}

#[test]
fn inputs_are_applied_recorded_and_replayed() {
    let shell = Shell::with(&[("tank.st", TANK), ("in.csv", INPUTS)]);
    let printed = shell
        .run("record tank.st --sim --for 50ms --inputs in.csv -o rec --print main.level --print main")
        .stdout;
    assert_eq!(
        printed,
        "main.level = 4.5\nmain = (rate := 1.5, mode := Fill, name := 'tank 1', delay := T#2s, grid := [0, 0, 0, -4])\n"
    );
    fs::remove_file(shell.path("in.csv")).unwrap();
    assert_eq!(shell.run("replay rec --print main.level --print main").stdout, printed);

    let inputs = shell.json("dump rec --kind input --from 20ms");
    let inputs = Vec::from_iter(inputs.iter().map(|node| json!([node["var"], node["value"]])));
    let expected = json!([
        ["Main.start", true],
        ["Main.mode", "Fill"],
        ["Main.name", "tank 1"],
        ["Main.delay", 2_000_000_000],
        ["Main.grid[2,1]", -4]
    ]);
    assert_eq!(json!(inputs), expected);
    let markers = shell.json("dump rec --kind marker");
    assert_eq!(
        json!(Vec::from_iter(markers.iter().map(|node| [&node["name"], &node["cycle"]]))),
        json!([["filling", 2], ["filling", 3], ["filling", 4]])
    );
    assert_eq!(shell.json("dump rec --kind read,write --var %MD0").len(), 6);
}

#[test]
fn a_seed_exposes_a_lost_update_the_same_way_each_time() {
    let shell = Shell::with(&[("line.st", include_str!("../scenarios/lost_update.st"))]);
    let run = "line.st --sim --for 2s --assert \"parts = belt.counted + manual.counted\" --print parts";
    assert_eq!(shell.run(&format!("run {run}")).stdout, "parts = 2400\n");
    let [first, second] =
        ["a", "b"].map(|folder| shell.expect(3, &format!("record {run} --seed 1 -o {folder}")));
    assert!(first.stderr.contains("the assertion does not hold"));
    assert_eq!(first.stdout, second.stdout);
    assert_eq!(first.stdout, shell.expect(3, &format!("run {run} --seed 1")).stdout);
    assert_eq!(
        fs::read(shell.path("a/capture/ManualTask.trace")).unwrap(),
        fs::read(shell.path("b/capture/ManualTask.trace")).unwrap()
    );
    assert!(
        shell
            .run("replay a")
            .stderr
            .contains("when the assertion `parts = belt.counted + manual.counted` failed")
    );
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    let tables = [
        ("name.csv", "time,main.rat\n0,1\n"),
        ("value.csv", "time,main.mode\n0,Off\n1,Drain\n"),
        ("constant.csv", "time,main.FULL\n0,1\n"),
    ];
    let shell = Shell::with(
        &[
            &[
                ("tank.st", TANK),
                ("wrong.st", "PROGRAM P x := 1; END_PROGRAM"),
                ("library.st", "FUNCTION F END_FUNCTION"),
            ],
            &tables[..],
        ]
        .concat(),
    );
    for (arguments, reason) in [
        ("missing.st", "cannot read missing.st"),
        ("wrong.st", "wrong.st:1:11"),
        ("library.st", "nothing to run"),
        ("tank.st --print main.levle", "did you mean `Main.level`?"),
        ("tank.st --print rate", "did you mean `Main.rate`?"),
        ("tank.st --print main.grid[3,0]", "has the bounds [1..2, 0..1]"),
        ("tank.st --assert main.rat>1", "did you mean `rate`?"),
        ("tank.st --inputs name.csv", "name.csv:1: there is no variable `main.rat`"),
        (
            "tank.st --inputs value.csv",
            "value.csv:3: `Drain` is not a value for `main.mode` (Mode): its values are Off, Fill",
        ),
        ("tank.st --inputs constant.csv", "is a constant"),
    ] {
        shell.refuse(&format!("record {arguments} --sim --for 1s -o rec"), reason);
        assert!(!shell.path("rec").exists());
    }
    shell.run("check library.st");
    for usage in [
        "run tank.st --seed 1",
        "run tank.st --for soon",
        "run tank.st --dialect siemens",
        "dump rec --kind all",
        "dump rec --from when",
    ] {
        shell.expect(2, usage);
    }
}

#[test]
fn only_force_replaces_a_recording_and_only_its_files() {
    let shell = Shell::with(&[("cell.st", CELL), ("tank.st", TANK)]);
    shell.run("record cell.st --sim --for 100ms -o rec");
    shell.run("merge rec");
    fs::write(shell.path("rec/notes.txt"), "mine").unwrap();
    shell.refuse("record tank.st --sim --for 10ms -o rec", "add --force");
    shell.refuse("record tank.st --sim --for 10ms -o cell.st --force", "is a file");
    assert_eq!(shell.run("replay rec --print ticks").stdout, "ticks = 10\n");

    shell.run("record tank.st --sim --for 10ms -o rec --force");
    assert!(shell.run("dump rec").stdout.starts_with("TASK SWITCH MainTask"));
    assert!(shell.path("rec/notes.txt").exists() && !shell.path("rec/capture/Quick.trace").exists());
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_recording_cleanly() {
    let shell = Shell::with(&[("cell.st", CELL)]);
    let mut command = shell.command("record cell.st -o rec --watchdog 1m --print ticks");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stderr = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(stderr.next().unwrap().unwrap().contains("Ctrl-C stops"));
    std::thread::sleep(std::time::Duration::from_millis(100));
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());

    let replayed = shell.run("replay rec --print ticks");
    assert_eq!(replayed.stdout.as_bytes(), output.stdout);
    assert!(!replayed.stderr.contains("warning"));
    assert!(shell.run("dump rec/capture/Quick.trace --from end").stdout.contains("interrupted"));
}

#[test]
fn a_closed_pipe_ends_a_dump_quietly() {
    let shell = Shell::with(&[("cell.st", CELL)]);
    shell.run("record cell.st --sim --for 1m -o rec");
    let mut child = shell.command("dump rec").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn a_loop_of_a_hundred_million_turns_stays_small() {
    let shell = Shell::with(&[("loop.st", "PROGRAM Main WHILE TRUE DO ; END_WHILE; END_PROGRAM")]);
    shell.expect(3, "record loop.st --sim --for 1s -o rec");
    let last = shell.json("dump rec --from #100000000");
    assert_eq!(
        Vec::from_iter(last.iter().map(|node| node["kind"].as_str().unwrap())),
        ["position", "position", "position", "fault"]
    );
    assert!(fs::metadata(shell.path("rec/combined.trace")).unwrap().len() < 1000);
}
