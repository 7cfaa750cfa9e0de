(* Strings compare byte by byte, and a prefix comes first. *)
(*@ for 10ms *)
(*@ expect Main.a = TRUE *)
(*@ expect Main.b = TRUE *)
(*@ expect Main.c = TRUE *)
(*@ expect Main.d = TRUE *)
PROGRAM Main
  VAR s : STRING[4] := 'ab'; t : STRING := 'abc'; a, b, c, d : BOOL; END_VAR
  a := s < t; b := 'Z' < s; c := '$FF' > s; t := 'ab'; d := s = t;
END_PROGRAM
