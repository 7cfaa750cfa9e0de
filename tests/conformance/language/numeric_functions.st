(* The numeric functions give exact results where one exists. *)
(*@ for 10ms *)
(*@ expect Main.a = 12.0 *)
(*@ expect Main.b = 3.0 *)
(*@ expect Main.c = 1.0 *)
(*@ expect Main.d = 3.141592653589793 *)
(*@ expect Main.e = 0.125 *)
(*@ expect Main.f = 5 *)
(*@ expect Main.g = 1.5707963267948966 *)
(*@ expect Main.h = 1.0 *)
PROGRAM Main
  VAR a, b, c, d, e, g, h : LREAL; f : INT; one : LREAL := 1.0; END_VAR
  a := SQRT(144.0 * one); b := LOG(1000.0 * one); c := LN(EXP(one)); d := 4.0 * ATAN(one);
  e := EXPT(2.0 * one, -3); f := ABS(-5); g := ATAN2(one, 0.0); h := SIN(ASIN(one)) + TAN(ACOS(one));
END_PROGRAM
