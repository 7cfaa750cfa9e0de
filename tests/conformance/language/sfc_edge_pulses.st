(* P1 runs once as its step begins and P0 once as it ends. *)
(*@ for 80ms *)
(*@ expect Main.log = 1223 *)
PROGRAM Main
  VAR log : DINT; END_VAR
  INITIAL_STEP Start: END_STEP
  TRANSITION FROM Start TO Work := TRUE; END_TRANSITION
  STEP Work: First(P1); Each(N); Last(P0); END_STEP
  TRANSITION FROM Work TO Done := Work.T >= T#20ms; END_TRANSITION
  STEP Done: END_STEP
  ACTION First: log := log * 10 + 1; END_ACTION
  ACTION Each: log := log * 10 + 2; END_ACTION
  ACTION Last: log := log * 10 + 3; END_ACTION
END_PROGRAM
