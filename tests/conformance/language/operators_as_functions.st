(* Operators have function forms, and the extensible ones take many inputs. *)
(*@ for 10ms *)
(*@ expect Main.a = 10 *)
(*@ expect Main.b = 24 *)
(*@ expect Main.c = TRUE *)
(*@ expect Main.d = FALSE *)
(*@ expect Main.e = 7 *)
(*@ expect Main.f = 1 *)
(*@ expect Main.g = 4 *)
PROGRAM Main
  VAR a, b, f, g : INT; c, d : BOOL; e : BYTE; END_VAR
  a := ADD(1, 2, 3, 4); b := MUL(2, 3, 4); c := GT(9, 5, 1); d := LE(1, 5, 4);
  e := OR(BYTE#1, BYTE#2, BYTE#4); f := MOD(7, 3); g := SUB(IN2 := 5, IN1 := MOVE(9));
END_PROGRAM
