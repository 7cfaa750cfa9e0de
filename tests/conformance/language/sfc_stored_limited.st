(* SL runs for its time even if its step ends. *)
(*@ for 150ms *)
(*@ expect Main.runs = 7 *)
PROGRAM Main
  VAR n, runs : INT; END_VAR
  INITIAL_STEP Start: Clock(S); END_STEP
  TRANSITION FROM Start TO Work := n >= 1; END_TRANSITION
  STEP Work: Count(SL, T#70ms); END_STEP
  TRANSITION FROM Work TO Rest := n >= 5; END_TRANSITION
  STEP Rest: END_STEP
  TRANSITION FROM Rest TO Done := n >= 12; END_TRANSITION
  STEP Done: Count(R); END_STEP
  ACTION Clock: n := n + 1; END_ACTION
  ACTION Count: runs := runs + 1; END_ACTION
END_PROGRAM
