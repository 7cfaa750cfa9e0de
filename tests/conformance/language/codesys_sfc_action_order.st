(* In this dialect actions run in alphabetical order. *)
(*@ dialect codesys *)
(*@ for 10ms *)
(*@ expect Main.log = 12 *)
PROGRAM Main
  VAR log : INT; END_VAR
  INITIAL_STEP Start: Zulu(N); alpha(N); END_STEP
  ACTION Zulu: log := log * 10 + 2; END_ACTION
  ACTION alpha: log := log * 10 + 1; END_ACTION
END_PROGRAM
