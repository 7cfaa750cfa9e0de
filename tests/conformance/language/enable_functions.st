(* A disabled function does not run, and a function may clear its own ENO. *)
(*@ for 10ms *)
(*@ expect Main.a = FALSE *)
(*@ expect Main.b = FALSE *)
(*@ expect Main.c = TRUE *)
(*@ expect Main.sum = 3 *)
FUNCTION Root : INT VAR_INPUT x : INT; END_VAR ENO := x >= 0; Root := x; END_FUNCTION
PROGRAM Main
  VAR a, b : BOOL := TRUE; c : BOOL; n, z, sum : INT; END_VAR
  n := DIV(EN := FALSE, IN1 := 1, IN2 := z, ENO => a); n := Root(x := -1, ENO => b);
  sum := ADD(EN := TRUE, IN1 := 1, IN2 := 2, ENO => c);
END_PROGRAM
