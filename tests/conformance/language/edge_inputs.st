(* R_EDGE and F_EDGE inputs are true for one call per edge. *)
(*@ for 80ms *)
(*@ expect Main.f.ups = 2 *)
(*@ expect Main.f.downs = 2 *)
(*@ expect Main.idle = TRUE *)
FUNCTION_BLOCK Edges VAR_INPUT up : BOOL R_EDGE; down : BOOL F_EDGE; END_VAR VAR_OUTPUT ups, downs : INT; q : BOOL; END_VAR
  IF up THEN ups := ups + 1; END_IF;
  IF down THEN downs := downs + 1; END_IF;
END_FUNCTION_BLOCK
PROGRAM Main
  VAR f : Edges; n : INT; idle : BOOL; END_VAR
  f(up := n MOD 4 < 2, down := n MOD 4 < 2, NOT q => idle); n := n + 1;
END_PROGRAM
