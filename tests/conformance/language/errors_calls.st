(* A call must match the interface it calls. *)
FUNCTION Bump : INT VAR_IN_OUT x : INT; END_VAR Bump := x; END_FUNCTION
PROGRAM Main
  VAR n : INT; d : DINT; t : TON; END_VAR
  n := Bump(n + 1); (*@ error *)
  n := Bump(d); (*@ error *)
  n := Bump(); (*@ error *)
  n := Bump(n, n); (*@ error *)
  t(IN := TRUE, IN := FALSE); (*@ error *)
  t(Q := TRUE); (*@ error *)
  TON(IN := TRUE); (*@ error *)
  t.Q := TRUE; (*@ error *)
END_PROGRAM
