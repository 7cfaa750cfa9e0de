(* Each instance of a block has its own chart. *)
(*@ for 40ms *)
(*@ expect Main.a.open = TRUE *)
(*@ expect Main.b.open = FALSE *)
FUNCTION_BLOCK Door VAR_INPUT go : BOOL; END_VAR VAR_OUTPUT open : BOOL; END_VAR
  INITIAL_STEP Shut: END_STEP
  TRANSITION FROM Shut TO Wide := go; END_TRANSITION
  STEP Wide: open(N); END_STEP
END_FUNCTION_BLOCK
PROGRAM Main
  VAR a, b : Door; END_VAR
  a(go := TRUE); b(go := FALSE);
END_PROGRAM
