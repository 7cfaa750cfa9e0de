(* A subrange starts at its lower limit. *)
(*@ for 10ms *)
(*@ expect Main.a = 4 *)
(*@ expect Main.b = -9 *)
(*@ expect Main.r[1] = 4 *)
TYPE Loop : INT(4..20); END_TYPE
PROGRAM Main
  VAR a : Loop; b : SINT(-9..9); r : ARRAY[0..1] OF Loop; END_VAR
END_PROGRAM
