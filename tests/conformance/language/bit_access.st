(* Bits of a word or an integer are read and written in place. *)
(*@ for 10ms *)
(*@ expect Main.w = 16#8002 *)
(*@ expect Main.i = -32768 *)
(*@ expect Main.l = 16#8000000000000000 *)
PROGRAM Main
  VAR w : WORD := 3; i : INT; l : LWORD; END_VAR
  w.15 := w.0; w.0 := FALSE; i.15 := TRUE; l.63 := i.15;
END_PROGRAM
