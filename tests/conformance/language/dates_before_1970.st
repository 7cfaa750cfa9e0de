(* A moment before 1970 has the date and time of day it was written with. *)
(*@ for 10ms *)
(*@ expect Main.d = D#1969-12-31 *)
(*@ expect Main.t = TOD#18:00:00 *)
(*@ expect Main.n = -21600 *)
PROGRAM Main
  VAR x : DT := DT#1969-12-31-18:00:00; d : DATE; t : TOD; n : DINT; END_VAR
  d := DT_TO_DATE(x); t := DT_TO_TOD(x); n := DT_TO_DINT(x);
END_PROGRAM
