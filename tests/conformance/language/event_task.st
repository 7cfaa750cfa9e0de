(* A SINGLE task runs once for each rising edge of its variable. *)
(*@ for 80ms *)
(*@ expect h.runs = 2 *)
PROGRAM Source VAR_EXTERNAL go : BOOL; END_VAR VAR n : INT; END_VAR go := n MOD 4 >= 2; n := n + 1; END_PROGRAM
PROGRAM Handler VAR runs : INT; END_VAR runs := runs + 1; END_PROGRAM
CONFIGURATION Cell VAR_GLOBAL go : BOOL; END_VAR
  RESOURCE Cpu ON PLC
    TASK Tick(INTERVAL := T#10ms, PRIORITY := 2); TASK Event(SINGLE := go, PRIORITY := 1);
    PROGRAM s WITH Tick : Source; PROGRAM h WITH Event : Handler;
  END_RESOURCE
END_CONFIGURATION
