(* A bit number must lie inside its variable, and a REAL has no bits. *)
PROGRAM Main
  VAR w : WORD; x : BOOL; r : REAL; END_VAR
  x := w.16; (*@ error *)
  x := r.0; (*@ error *)
END_PROGRAM
