(* A constant outside a subrange cannot be stored in it. *)
PROGRAM Main
  VAR a : INT(4..20); END_VAR
  VAR b : INT(4..20) := 3; END_VAR (*@ error *)
  a := 21; (*@ error *)
END_PROGRAM
