(* VAR_TEMP is initialised at every call, and block inputs persist between calls. *)
(*@ for 30ms *)
(*@ expect Main.f.total = 27 *)
FUNCTION_BLOCK Acc VAR_INPUT x : INT; END_VAR VAR_OUTPUT total : INT; END_VAR VAR_TEMP t : INT := 5; END_VAR
  t := t + x; total := total + t;
END_FUNCTION_BLOCK
PROGRAM Main
  VAR f : Acc := (x := 4); END_VAR
  f();
END_PROGRAM
