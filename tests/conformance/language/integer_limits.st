(* Every integer type holds both ends of its range. *)
(*@ for 10ms *)
(*@ expect Main.a = -128 *)
(*@ expect Main.b = -9223372036854775808 *)
(*@ expect Main.c = 18446744073709551615 *)
(*@ expect Main.d = 4294967295 *)
(*@ expect Main.e = 9223372036854775807 *)
PROGRAM Main
  VAR a : SINT := -128; b : LINT := -9223372036854775808; c : ULINT := 18446744073709551615; d : UDINT := 4294967295; e : LINT; END_VAR
  e := b - 1;
END_PROGRAM
