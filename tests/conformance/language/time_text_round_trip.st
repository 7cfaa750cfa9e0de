(* Times and dates survive conversion to text and back. *)
(*@ for 10ms *)
(*@ expect Main.a = T#1h2m3s4ms *)
(*@ expect Main.b = D#2028-02-29 *)
(*@ expect Main.c = TRUE *)
(*@ expect Main.d = TRUE *)
(*@ expect Main.e = T#-5s *)
PROGRAM Main
  VAR a, e : TIME; b : DATE; c, d : BOOL; END_VAR
  a := STRING_TO_TIME(TIME_TO_STRING(T#1h2m3s4ms)); b := STRING_TO_DATE(DATE_TO_STRING(D#2028-02-29));
  c := STRING_TO_TOD(TOD_TO_STRING(TOD#23:59:58.25)) = TOD#23:59:58.25;
  d := STRING_TO_DT(DT_TO_STRING(DT#2031-07-04-05:06:07)) = DT#2031-07-04-05:06:07; e := STRING_TO_TIME('T#-5s');
END_PROGRAM
