(* A jump to the same step enters it again and restarts its time. *)
(*@ for 100ms *)
(*@ expect Main.entries = 4 *)
PROGRAM Main
  VAR entries : INT; END_VAR
  INITIAL_STEP Wait: ENTRY_ACTION entries := entries + 1; END_ACTION END_STEP
  TRANSITION FROM Wait TO Wait := Wait.T >= T#30ms; END_TRANSITION
END_PROGRAM
