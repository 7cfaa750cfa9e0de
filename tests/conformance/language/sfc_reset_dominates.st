(* R holds an action off whatever else asks for it. *)
(*@ for 40ms *)
(*@ expect Main.lamp = FALSE *)
PROGRAM Main
  VAR lamp : BOOL; END_VAR
  INITIAL_STEP Start: END_STEP
  TRANSITION FROM Start TO (A, B) := TRUE; END_TRANSITION
  STEP A: lamp(R); END_STEP
  STEP B: lamp(N); END_STEP
END_PROGRAM
