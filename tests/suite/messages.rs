//! What mistakes and faults look like.

use scanback_lower::Options;
use scanback_sema::Dialect;
use scanback_syntax::Code;

use crate::support::*;

#[test]
fn one_run_shows_every_mistake_with_a_suggestion() {
    let text = "TYPE Colour : (Red, Green); Lamp : (Off, Green); END_TYPE
PROGRAM Main
  VAR
    level : INT  open : BOOL;
    wide : DINT := 3000000000;
    timer : TOM;
    delay : TON;
  END_VAR
  level = 1;
  IF level == 2 THEN
    open := TRUE
    level := wide;
  END_IF
  WHILE opne DO
    delay(IN := open, PT := 500);
    delay.Q := TRUE;
    wide := Green + 2024-13;
END_PROGRAM
FUNCTION Half : INT
  VAR_INPUT x : REAL;
  Half := x / 2;
END_FUNCTION
";
    insta::assert_snapshot!(Shell::with(&[("plc.st", text)]).expect(1, "check plc.st").stderr);
}

#[test]
fn diagnostics_as_json_count_columns_in_characters() {
    let shell = Shell::with(&[("plc.st", "PROGRAM Main\r\n(* größer *) x := 1;\r\nEND_PROGRAM")]);
    let found: serde_json::Value =
        serde_json::from_str(&shell.expect(1, "check plc.st --format json").stdout).unwrap();
    let keys = ["severity", "code", "file", "line", "column"].map(|key| found[key].to_string());
    assert_eq!(keys.join(" "), r#""error" "unknown-name" "plc.st" 2 14"#);
}

#[test]
fn a_fault_shows_its_line_and_call_stack_also_in_replay() {
    let text = "FUNCTION Pick : INT
  VAR_INPUT n : INT; END_VAR
  VAR row : ARRAY[1..3] OF INT; END_VAR
  Pick := row[n];
END_FUNCTION
FUNCTION_BLOCK Feeder
  VAR n : INT; END_VAR
  n := n + 1 + Pick(n + 1);
END_FUNCTION_BLOCK
PROGRAM Main
  VAR feeder : Feeder; END_VAR
  feeder();
END_PROGRAM
";
    let shell = Shell::with(&[("plc.st", text)]);
    let recorded = shell.expect(3, "record plc.st --sim --for 1s -o rec --print main.feeder.n");
    assert_eq!(recorded.stdout, "main.feeder.n = 3\n");
    insta::assert_snapshot!(recorded.stderr);
    assert!(shell.run("replay rec").stderr.starts_with(recorded.stderr.split("\n\n").next().unwrap()));
}

#[test]
fn programs_beyond_the_limits_are_refused() {
    let program = |variables: &str, body: String| {
        format!("PROGRAM Main VAR x : INT; {variables} END_VAR {body} END_PROGRAM")
    };
    let chain: String =
        (0..500).map(|n| format!("FUNCTION F{n} : INT F{n} := F{}(); END_FUNCTION\n", n + 1)).collect();
    let shell = Shell::with(&[]);
    for text in [
        program("", format!("x := {}1{};", "(".repeat(10_000), ")".repeat(10_000))),
        program("", format!("x := {}1;", "-".repeat(100_000))),
        program("", format!("x := 1{};", " + x".repeat(100_000))),
        program("", "IF x > 0 THEN ".repeat(10_000)),
        program("big : ARRAY[0..99_999, 0..999] OF LREAL;", String::new()),
        program("far AT %MW4000000000 : INT;", String::new()),
        program("", "x := F0();".to_owned()) + "\n" + &chain + "FUNCTION F500 : INT END_FUNCTION",
    ] {
        std::fs::write(shell.path("plc.st"), text).unwrap();
        shell.refuse("check plc.st", "error[too-complex]");
    }
    std::fs::write(shell.path("plc.st"), program("", format!("x := 1{};", " + x".repeat(3_900)))).unwrap();
    assert_eq!(shell.run("run plc.st --sim --for 20ms --print main.x").stdout, "main.x = 3901\n");
}

#[test]
fn no_part_of_a_program_upsets_the_front_end() {
    let text = ["machine", "simulator", "controller"]
        .map(|name| {
            std::fs::read_to_string(repository(&format!("st-examples/portal-robot/{name}.st"))).unwrap()
        })
        .concat();
    let words: Vec<_> =
        text.split_inclusive([' ', '(', ')', ';', '.', ',']).filter(|word| *word != " ").collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut rejected = 0;
    for _ in 0..300 {
        let mut words = words.clone();
        let [at, from] = [(); 2].map(|()| random.u32(..words.len() as u32) as usize);
        words[at] = if random.bool() { "" } else { words[from] };
        let (image, diagnostics) = try_compile(&words.concat(), Dialect::Iec, Options::default());
        assert!(image.is_some() || diagnostics.iter().any(|(_, found)| found.is_error()));
        rejected += u32::from(image.is_none());
    }
    assert!(rejected > 100);
}

#[test]
fn the_manual_lists_every_code() {
    let manual = std::fs::read_to_string(repository("docs/language.md")).unwrap();
    let missing = Vec::from_iter(
        Code::ALL.iter().map(|code| code.name()).filter(|name| !manual.contains(&format!("`{name}`"))),
    );
    assert_eq!(missing, [""; 0]);
}
