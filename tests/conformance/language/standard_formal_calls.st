(* Standard functions take their inputs by name, in any order. *)
(*@ for 10ms *)
(*@ expect Main.a = 10 *)
(*@ expect Main.b = 2 *)
(*@ expect Main.c = 'cd' *)
(*@ expect Main.d = 8 *)
(*@ expect Main.e = 'aXd' *)
PROGRAM Main
  VAR a, b : INT; c, e : STRING; d : BYTE; END_VAR
  a := LIMIT(MX := 10, IN := 50, MN := 0); b := SEL(IN1 := 2, IN0 := 1, G := TRUE);
  c := MID(P := 3, L := 2, IN := 'abcdef'); d := SHL(N := 3, IN := BYTE#1);
  e := REPLACE(IN1 := 'abcd', IN2 := 'X', P := 2, L := 2);
END_PROGRAM
