(* Integer conversions keep the low bits and extend by the source's sign. *)
(*@ for 10ms *)
(*@ expect Main.a = 44 *)
(*@ expect Main.b = 65535 *)
(*@ expect Main.c = -1 *)
(*@ expect Main.d = TRUE *)
(*@ expect Main.e = 1 *)
(*@ expect Main.f = 255 *)
PROGRAM Main
  VAR i : INT := 300; m : SINT := -1; w : WORD := 16#FFFF; a : SINT; b : UINT; c, e, f : INT; d : BOOL; END_VAR
  a := INT_TO_SINT(i); b := SINT_TO_UINT(m); c := WORD_TO_INT(w); d := INT_TO_BOOL(i); e := BOOL_TO_INT(d); f := BYTE_TO_INT(SINT_TO_BYTE(m));
END_PROGRAM
