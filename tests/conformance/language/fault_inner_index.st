(* Each index is checked against its own dimension. *)
(*@ for 10ms *)
PROGRAM Main
  VAR m : ARRAY[0..3, 0..3] OF INT; j : INT := 4; END_VAR
  m[0, j] := 1; (*@ fault *)
END_PROGRAM
