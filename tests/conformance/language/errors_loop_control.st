(* EXIT and CONTINUE belong inside a loop. *)
PROGRAM Main
  VAR n : INT; END_VAR
  EXIT; (*@ error *)
  CONTINUE; (*@ error *)
END_PROGRAM
