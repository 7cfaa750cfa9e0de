(* Small integers are widened to 32 bits until the result is stored. *)
(*@ for 10ms *)
(*@ expect Main.a = 30000 *)
(*@ expect Main.b = TRUE *)
(*@ expect Main.c = 900000000 *)
(*@ expect Main.d = 255 *)
(*@ expect Main.e = 2 *)
PROGRAM Main
  VAR i : INT := 30000; a : INT; b : BOOL; c : DINT; z : BYTE; d, e : DWORD; h : BYTE := 16#81; END_VAR
  a := (i + i) / 2; b := i + i > i; c := i * i; d := NOT z; e := SHL(h, 1);
END_PROGRAM
