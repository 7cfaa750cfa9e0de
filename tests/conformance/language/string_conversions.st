(* Numbers and booleans convert to and from their literal text. *)
(*@ for 10ms *)
(*@ expect Main.a = '-32768' *)
(*@ expect Main.b = -45 *)
(*@ expect Main.c = 1250.0 *)
(*@ expect Main.d = 'TRUE' *)
(*@ expect Main.e = TRUE *)
(*@ expect Main.f = 255 *)
(*@ expect Main.g = '1.5' *)
(*@ expect Main.h = '18446744073709551615' *)
(*@ expect Main.k = 1000 *)
PROGRAM Main
  VAR a, d, g, h : STRING; b, f, k : INT; c : LREAL; e : BOOL; END_VAR
  a := INT_TO_STRING(-32768); b := STRING_TO_INT('-45'); c := STRING_TO_LREAL('1.25E3'); d := BOOL_TO_STRING(TRUE);
  e := STRING_TO_BOOL('TRUE'); f := STRING_TO_INT('16#FF'); g := REAL_TO_STRING(1.5);
  h := ULINT_TO_STRING(18446744073709551615); k := STRING_TO_INT('1_000');
END_PROGRAM
