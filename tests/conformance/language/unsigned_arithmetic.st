(* Unsigned values with the top bit set divide, compare and convert as unsigned. *)
(*@ for 10ms *)
(*@ expect Main.a = 2000000000 *)
(*@ expect Main.b = 5 *)
(*@ expect Main.c = TRUE *)
(*@ expect Main.d = 4000000000 *)
(*@ expect Main.e = 4000000000.0 *)
(*@ expect Main.f = 9223372036854775807 *)
PROGRAM Main
  VAR u : UDINT := 4000000000; l : ULINT := 18446744073709551615; a, d : UDINT; b, f : ULINT; c : BOOL; e : LREAL; END_VAR
  a := u / 2; b := l MOD 10; c := u > 1 AND l > 1; d := MAX(u, 7); e := UDINT_TO_LREAL(u); f := l / 2;
END_PROGRAM
