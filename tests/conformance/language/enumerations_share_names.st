(* Two enumerations may use one name; the type tells them apart. *)
(*@ for 10ms *)
(*@ expect Main.n = 2 *)
(*@ expect Main.v = Valve#Off *)
TYPE Motor : (Off, Turning); Valve : (Flowing, Off); END_TYPE
PROGRAM Main
  VAR m : Motor; v : Valve; n : INT; END_VAR
  v := Valve#Off;
  IF m = Motor#Off THEN n := 1; END_IF;
  CASE v OF Off: n := n + 1; END_CASE;
END_PROGRAM
