(* A string may be both a source and the target of one assignment. *)
(*@ for 10ms *)
(*@ expect Main.a = 'xabab' *)
(*@ expect Main.b = 'aabcbc' *)
(*@ expect Main.c = 'def' *)
PROGRAM Main
  VAR a : STRING := 'ab'; b : STRING := 'abc'; c : STRING := 'abcdef'; END_VAR
  a := CONCAT('x', a, a); b := INSERT(b, b, 1); c := RIGHT(c, 3);
END_PROGRAM
