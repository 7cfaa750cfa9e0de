(* In this dialect addresses overlap and are indexed by size. *)
(*@ dialect codesys *)
(*@ for 10ms *)
(*@ expect Main.b = 16#34 *)
(*@ expect Main.x = TRUE *)
(*@ expect Main.d = 16#12340000 *)
PROGRAM Main
  VAR w AT %MW1 : WORD; b AT %MB2 : BYTE; x AT %MX3.1 : BOOL; d AT %MD0 : DWORD; END_VAR
  w := 16#1234;
END_PROGRAM
