(* Each element of an array of blocks has its own state. *)
(*@ for 40ms *)
(*@ expect Main.t[1].Q = TRUE *)
(*@ expect Main.t[2].Q = TRUE *)
(*@ expect Main.t[3].Q = FALSE *)
PROGRAM Main
  VAR t : ARRAY[1..3] OF TON; i : INT; END_VAR
  FOR i := 1 TO 3 DO t[i](IN := TRUE, PT := T#15ms * i); END_FOR;
END_PROGRAM
