(* CONTINUE goes to the test of the innermost loop. *)
(*@ for 10ms *)
(*@ expect Main.a = 3 *)
(*@ expect Main.b = 2 *)
(*@ expect Main.n = 0 *)
PROGRAM Main
  VAR a, b, n : INT; END_VAR
  REPEAT a := a + 1; CONTINUE; n := 1; UNTIL a >= 3 END_REPEAT;
  WHILE b < 2 DO b := b + 1; CASE b OF 1, 2: CONTINUE; END_CASE; n := 2; END_WHILE;
END_PROGRAM
