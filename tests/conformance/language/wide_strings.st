(* WSTRING lengths and positions count characters. *)
(*@ for 10ms *)
(*@ expect Main.n = 5 *)
(*@ expect Main.at_ = 3 *)
(*@ expect Main.s = 'ab' *)
(*@ expect Main.cut = TRUE *)
PROGRAM Main
  VAR w : WSTRING := "ab$20ACd"; short : WSTRING[3]; n, at_ : INT; s : STRING; cut : BOOL; END_VAR
  n := LEN(CONCAT(w, "e")); at_ := FIND(w, "$20AC"); s := WSTRING_TO_STRING(LEFT(w, 2)); short := w; cut := short = "ab$20AC";
END_PROGRAM
