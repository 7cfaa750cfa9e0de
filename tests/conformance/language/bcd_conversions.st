(* A BCD value holds one decimal digit in each four bits. *)
(*@ for 10ms *)
(*@ expect Main.a = 1234 *)
(*@ expect Main.b = 16#0987 *)
(*@ expect Main.c = 99 *)
(*@ expect Main.d = 16#12345678 *)
(*@ expect Main.e = 16#42 *)
PROGRAM Main
  VAR w : WORD := 16#1234; a : UINT; b : WORD; c : USINT; d : DWORD; e : BYTE; END_VAR
  a := WORD_BCD_TO_UINT(w); b := UINT_TO_BCD_WORD(987); c := BCD_TO_USINT(BYTE#16#99);
  d := UDINT_TO_BCD_DWORD(12345678); e := USINT_TO_BCD_BYTE(42);
END_PROGRAM
