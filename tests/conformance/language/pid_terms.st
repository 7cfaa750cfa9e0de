(* PID adds its proportional and integral terms on PV minus SP. *)
(*@ for 20ms *)
(*@ expect Main.p.XOUT = 8.0 *)
PROGRAM Main
  VAR p : PID; END_VAR
  p(AUTO := TRUE, PV := 3.0, SP := 1.0, KP := 2.0, TR := 2.0, TD := 0.0, CYCLE := T#1s);
END_PROGRAM
