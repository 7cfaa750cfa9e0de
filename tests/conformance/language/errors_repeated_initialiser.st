(* An initialiser names each member once. *)
TYPE Point : STRUCT x : INT; END_STRUCT; END_TYPE
PROGRAM Main
  VAR n : INT; END_VAR
  VAR p : Point := (x := 1, x := 2); END_VAR (*@ error *)
END_PROGRAM
