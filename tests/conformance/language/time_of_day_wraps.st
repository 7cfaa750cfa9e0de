(* A time of day that passes midnight equals the time it shows. *)
(*@ for 10ms *)
(*@ expect Main.a = TOD#01:00:00 *)
(*@ expect Main.same = TRUE *)
(*@ expect Main.early = TRUE *)
PROGRAM Main
  VAR a : TOD := TOD#23:00:00; same, early : BOOL; END_VAR
  a := a + T#2h; same := a = TOD#01:00:00; early := a < TOD#06:00:00;
END_PROGRAM
