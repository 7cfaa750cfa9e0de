(* Names are unique, bounds ascend, and no type contains itself. *)
TYPE Node : STRUCT next : Node; END_STRUCT; END_TYPE (*@ error *)
PROGRAM Main
  VAR n : INT; END_VAR
  VAR N : BOOL; END_VAR (*@ error *)
  VAR a : ARRAY[5..1] OF INT; END_VAR (*@ error *)
  VAR b : ARRAY[1..2] OF INT := [1, 2, 3]; END_VAR (*@ error *)
END_PROGRAM
