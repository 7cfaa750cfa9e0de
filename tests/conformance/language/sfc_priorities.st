(* Among true alternatives the lowest PRIORITY number wins. *)
(*@ for 30ms *)
(*@ expect Main.A.X = FALSE *)
(*@ expect Main.B.X = TRUE *)
PROGRAM Main
  VAR go : BOOL := TRUE; END_VAR
  INITIAL_STEP Start: END_STEP
  TRANSITION (PRIORITY := 2) FROM Start TO A := go; END_TRANSITION
  TRANSITION (PRIORITY := 1) FROM Start TO B := go; END_TRANSITION
  STEP A: END_STEP
  STEP B: END_STEP
END_PROGRAM
