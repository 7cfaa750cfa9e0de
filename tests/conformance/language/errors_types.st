(* Values of unrelated types do not mix. *)
TYPE Motor : (Idle, Turning); Valve : (Open, Shut); END_TYPE
PROGRAM Main
  VAR n : INT; t : TIME; m : Motor; d : DATE; r : REAL; a : ARRAY[1..2] OF INT; b : ARRAY[1..3] OF INT; END_VAR
  IF n THEN n := 1; END_IF; (*@ error *)
  t := t + 1; (*@ error *)
  m := Shut; (*@ error *)
  d := d + d; (*@ error *)
  r := r MOD 2.0; (*@ error *)
  a := b; (*@ error *)
  n := a[3]; (*@ error *)
  n := a[r]; (*@ error *)
END_PROGRAM
