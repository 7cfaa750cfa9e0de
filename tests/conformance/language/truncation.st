(* TRUNC and its typed forms round towards zero. *)
(*@ for 10ms *)
(*@ expect Main.a = 2 *)
(*@ expect Main.b = -2 *)
(*@ expect Main.c = -2 *)
(*@ expect Main.d = 5000000000 *)
PROGRAM Main
  VAR r : REAL := 2.9; big : LREAL := 5000000000.7; a, b : DINT; c : INT; d : LINT; END_VAR
  a := TRUNC(r); b := TRUNC(-r); c := REAL_TRUNC_INT(-r); d := TRUNC(big);
END_PROGRAM
