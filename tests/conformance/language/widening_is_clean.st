(* Widening, and arithmetic within one type, draw no warning. *)
(*@ clean *)
FUNCTION Mix : LREAL VAR_INPUT i : INT; u : USINT; END_VAR VAR d : DINT; r : REAL; END_VAR
  i := i * 2 + u; d := i; r := i; Mix := r + d;
END_FUNCTION
