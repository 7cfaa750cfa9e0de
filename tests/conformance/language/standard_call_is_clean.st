(* Adding literals that fit the target draws no warning. *)
(*@ clean *)
FUNCTION Sum : INT VAR_INPUT go : BOOL; END_VAR
  Sum := ADD(EN := go, IN1 := 1, IN2 := 2);
END_FUNCTION
