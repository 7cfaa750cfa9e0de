(* CHAR and WCHAR hold one character, which converts to its code. *)
(*@ for 10ms *)
(*@ expect Main.code = 66 *)
(*@ expect Main.t = 'B' *)
(*@ expect Main.wide = 937 *)
PROGRAM Main
  VAR c : CHAR := 'B'; w : WCHAR := "$03A9"; t : STRING; code : BYTE; wide : WORD; END_VAR
  code := CHAR_TO_BYTE(c); t := CHAR_TO_STRING(c); wide := WCHAR_TO_WORD(w);
END_PROGRAM
