(* RTC runs on from the preset loaded at its rising edge. *)
(*@ for 2010ms *)
(*@ expect Main.c.CDT = DT#2030-01-01-00:00:01 *)
(*@ expect Main.c.Q = TRUE *)
PROGRAM Main
  VAR c : RTC; END_VAR
  c(IN := TRUE, PDT := DT#2029-12-31-23:59:59);
END_PROGRAM
