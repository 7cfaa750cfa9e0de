(* A step's exit action runs before its successor's entry action. *)
(*@ for 80ms *)
(*@ expect Main.log = 123 *)
(*@ expect Main.Done.X = TRUE *)
(*@ expect Main.Work.X = FALSE *)
(*@ expect Main.Work.T = T#20ms *)
PROGRAM Main
  VAR log : DINT; END_VAR
  INITIAL_STEP Work:
    ENTRY_ACTION log := log * 10 + 1; END_ACTION
    EXIT_ACTION log := log * 10 + 2; END_ACTION
  END_STEP
  TRANSITION FROM Work TO Done := Work.T >= T#20ms; END_TRANSITION
  STEP Done: ENTRY_ACTION log := log * 10 + 3; END_ACTION END_STEP
END_PROGRAM
