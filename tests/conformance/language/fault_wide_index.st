(* A 64-bit index is checked at its full width. *)
(*@ for 10ms *)
PROGRAM Main
  VAR row : ARRAY[0..3] OF INT; j : LINT := 4294967297; END_VAR
  row[j] := 1; (*@ fault *)
END_PROGRAM
