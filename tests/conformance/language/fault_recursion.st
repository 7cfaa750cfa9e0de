(* Recursion that goes too deep is a fault. *)
(*@ for 10ms *)
FUNCTION Dive : DINT VAR_INPUT n : DINT; END_VAR
  Dive := Dive(n + 1) + 1; (*@ fault *)
END_FUNCTION
PROGRAM Main
  VAR a : DINT; END_VAR
  a := Dive(0);
END_PROGRAM
