(* RAMP moves linearly; HYSTERESIS and SEMA hold their state. *)
(*@ for 40ms *)
(*@ expect Main.r.XOUT = 15.0 *)
(*@ expect Main.r.BUSY = TRUE *)
(*@ expect Main.h.Q = TRUE *)
(*@ expect Main.s.BUSY = TRUE *)
PROGRAM Main
  VAR r : RAMP; h : HYSTERESIS; s : SEMA; n : INT; END_VAR
  r(RUN := n > 0, X0 := 10.0, X1 := 20.0, TR := T#4s, CYCLE := T#1s);
  h(XIN1 := SEL(n = 0, 4.5, 7.0), XIN2 := 5.0, EPS := 1.0); s(CLAIM := n = 0, RELEASE := FALSE); n := n + 1;
END_PROGRAM
