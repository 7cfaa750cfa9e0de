(* DS is stored if its step outlasts the delay. *)
(*@ for 150ms *)
(*@ expect Main.runs = 9 *)
PROGRAM Main
  VAR n, runs : INT; END_VAR
  INITIAL_STEP Start: Clock(S); END_STEP
  TRANSITION FROM Start TO Work := n >= 1; END_TRANSITION
  STEP Work: Count(DS, T#20ms); END_STEP
  TRANSITION FROM Work TO Rest := n >= 5; END_TRANSITION
  STEP Rest: END_STEP
  TRANSITION FROM Rest TO Done := n >= 12; END_TRANSITION
  STEP Done: Count(R); END_STEP
  ACTION Clock: n := n + 1; END_ACTION
  ACTION Count: runs := runs + 1; END_ACTION
END_PROGRAM
