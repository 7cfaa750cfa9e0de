(* A long timer counts LTIME, and an elapsed time stops at its preset. *)
(*@ for 40ms *)
(*@ expect Main.a.ET = LTIME#15ms *)
(*@ expect Main.a.Q = TRUE *)
(*@ expect Main.z.Q = TRUE *)
PROGRAM Main
  VAR a : TON_LTIME; z : TON; END_VAR
  a(IN := TRUE, PT := LTIME#15ms); z(IN := TRUE, PT := T#0s);
END_PROGRAM
