(* In this dialect counters have RESET and LOAD pins and count in a WORD. *)
(*@ dialect codesys *)
(*@ for 20ms *)
(*@ expect Main.d.CV = 49999 *)
(*@ expect Main.u.CV = 1 *)
PROGRAM Main
  VAR d : CTD; u : CTU; started : BOOL; END_VAR
  d(CD := started, LOAD := NOT started, PV := 50000); u(CU := started, RESET := NOT started, PV := 2); started := TRUE;
END_PROGRAM
