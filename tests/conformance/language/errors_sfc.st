(* A chart names only what exists, and step flags are read-only. *)
PROGRAM Main
  VAR n : INT; END_VAR
  INITIAL_STEP Start: Missing(N); END_STEP (*@ error *)
  STEP A: Work(L); END_STEP (*@ error *)
  STEP B: n(N); END_STEP (*@ error *)
  TRANSITION FROM Start TO Nowhere := TRUE; END_TRANSITION (*@ error *)
  TRANSITION FROM A TO B := n; END_TRANSITION (*@ error *)
  ACTION Work: A.X := TRUE; END_ACTION (*@ error *)
END_PROGRAM
