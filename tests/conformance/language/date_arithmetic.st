(* Adding to a date and time carries through months and leap days. *)
(*@ for 10ms *)
(*@ expect Main.a = DT#2028-02-29-00:00:01 *)
(*@ expect Main.b = TOD#09:30:00 *)
(*@ expect Main.c = T#1d *)
(*@ expect Main.d = DT#2029-12-31-23:59:59 *)
PROGRAM Main
  VAR a, d : DT; b : TOD; c : TIME; END_VAR
  a := DT#2028-02-28-23:59:59 + T#2s; b := ADD_TOD_TIME(TOD#08:00:00, T#90m);
  c := SUB_DATE_DATE(D#2100-03-01, D#2100-02-28); d := SUB_DT_TIME(DT#2030-01-01-00:00:00, T#1s);
END_PROGRAM
