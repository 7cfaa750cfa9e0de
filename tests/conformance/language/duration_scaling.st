(* A duration can be negative, and can be scaled by a real. *)
(*@ for 10ms *)
(*@ expect Main.a = T#-2s *)
(*@ expect Main.b = T#1500ms *)
(*@ expect Main.c = T#400ms *)
(*@ expect Main.d = TRUE *)
(*@ expect Main.e = T#3s *)
PROGRAM Main
  VAR t : TIME := T#1s; a, b, c, e : TIME; d : BOOL; END_VAR
  a := t - T#3s; b := t * 1.5; c := t / 2.5; d := a < T#0s; e := MUL_TIME(t, 3);
END_PROGRAM
