(* Connections copy into a program before it runs and out of it afterwards. *)
(*@ for 10ms *)
(*@ expect last = 12 *)
PROGRAM Gain VAR_INPUT x, k : INT; END_VAR VAR_OUTPUT y : INT; END_VAR y := x * k; END_PROGRAM
CONFIGURATION Cell VAR_GLOBAL first : INT := 2; middle, last : INT; END_VAR
  RESOURCE Cpu ON PLC
    TASK Tick(INTERVAL := T#10ms, PRIORITY := 2);
    PROGRAM a WITH Tick : Gain(x := first, k := 2, y => middle);
    PROGRAM b WITH Tick : Gain(x := middle, k := 3, y => last);
  END_RESOURCE
END_CONFIGURATION
