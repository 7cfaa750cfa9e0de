(* A constant cannot be written by any route. *)
FUNCTION Bump : INT VAR_IN_OUT x : INT; END_VAR VAR_OUTPUT y : INT; END_VAR x := x + 1; Bump := x; END_FUNCTION
PROGRAM Main
  VAR n : INT; END_VAR
  VAR CONSTANT K : INT := 1; Row : ARRAY[0..1] OF INT := [1, 2]; Mask : WORD := 1; END_VAR
  K := 2; (*@ error *)
  Row[n] := 2; (*@ error *)
  Mask.0 := FALSE; (*@ error *)
  n := Bump(K); (*@ error *)
  Bump(x := n, y => K); (*@ error *)
  FOR K := 1 TO 2 DO n := 1; END_FOR; (*@ error *)
END_PROGRAM
