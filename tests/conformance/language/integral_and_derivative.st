(* INTEGRAL and DERIVATIVE take their sampling period in seconds. *)
(*@ for 60ms *)
(*@ expect Main.i.XOUT = 6.0 *)
(*@ expect Main.d.XOUT = 2.0 *)
PROGRAM Main
  VAR i : INTEGRAL; d : DERIVATIVE; x : REAL; END_VAR
  i(RUN := TRUE, XIN := 2.0, CYCLE := T#500ms); d(RUN := TRUE, XIN := x, CYCLE := T#500ms); x := x + 1.0;
END_PROGRAM
