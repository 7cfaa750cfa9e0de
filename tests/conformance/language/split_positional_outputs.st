(* Dates are built from their fields and split back into them. *)
(*@ for 10ms *)
(*@ expect Main.day = D#2032-02-29 *)
(*@ expect Main.y = 2032 *)
(*@ expect Main.mo = 2 *)
(*@ expect Main.d = 29 *)
(*@ expect Main.h = 13 *)
(*@ expect Main.mi = 14 *)
(*@ expect Main.s = 15 *)
(*@ expect Main.ms = 160 *)
(*@ expect Main.wd = 0 *)
PROGRAM Main
  VAR day : DATE; stamp : DT; y, mo, d, h, mi, s, ms, wd : INT; END_VAR
  day := CONCAT_DATE(2032, 2, 29); stamp := CONCAT_DATE_TOD(day, CONCAT_TOD(13, 14, 15, 160));
  SPLIT_DT(stamp, y, mo, d, h, mi, s, ms); wd := DAY_OF_WEEK(day);
END_PROGRAM
