(* The long time types resolve nanoseconds. *)
(*@ for 10ms *)
(*@ expect Main.a = LTIME#1s2ns *)
(*@ expect Main.b = LTIME#1d *)
(*@ expect Main.c = TRUE *)
(*@ expect Main.d = T#3s *)
PROGRAM Main
  VAR a, b : LTIME; c : BOOL; d : TIME; END_VAR
  a := LTIME#1s + LT#2ns; b := LDATE#2030-01-02 - LDATE#2030-01-01;
  c := LDT#2030-01-01-00:00:00.000000001 > LDT#2030-01-01-00:00:00 AND LTOD#01:00:00.000000001 > LTOD#01:00:00; d := LTIME_TO_TIME(LT#3s);
END_PROGRAM
