(* Typed counters count beyond INT, and simultaneous edges cancel. *)
(*@ for 20ms *)
(*@ expect Main.d.CV = 99999 *)
(*@ expect Main.u.CV = 0 *)
(*@ expect Main.u.QD = TRUE *)
PROGRAM Main
  VAR d : CTD_DINT; u : CTUD; started : BOOL; END_VAR
  d(CD := started, LD := NOT started, PV := 100000); u(CU := started, CD := started, PV := 5); started := TRUE;
END_PROGRAM
