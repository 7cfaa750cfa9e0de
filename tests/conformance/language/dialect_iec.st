(* The iec dialect's string length, time unit, rounding and first F_TRIG call. *)
(*@ dialect iec *)
(*@ for 10ms *)
(*@ expect Main.n = 254 *)
(*@ expect Main.t = 2000 *)
(*@ expect Main.r = 2 *)
(*@ expect Main.f.Q = TRUE *)
PROGRAM Main
  VAR s : STRING; i, n, r : INT; t : DINT; half : REAL := 2.5; f : F_TRIG; END_VAR
  FOR i := 1 TO 300 DO s := CONCAT(s, 'x'); END_FOR;
  n := LEN(s); t := TIME_TO_DINT(T#2s); r := REAL_TO_INT(half); f(CLK := FALSE);
END_PROGRAM
