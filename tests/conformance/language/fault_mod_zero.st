(* MOD by zero is a fault, and earlier stores are kept. *)
(*@ for 10ms *)
(*@ expect Main.a = 5 *)
PROGRAM Main
  VAR a, z : INT; END_VAR
  a := 5;
  a := a MOD z; (*@ fault *)
END_PROGRAM
