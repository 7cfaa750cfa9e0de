(* Storing a wider type without a conversion draws a warning. *)
FUNCTION Same : INT VAR_INPUT x : INT; END_VAR Same := x; END_FUNCTION
PROGRAM Main
  VAR i : INT; d : DINT; r : REAL; l : LREAL; b : BYTE; w : WORD; END_VAR
  i := d; (*@ warn narrowing *)
  r := l; (*@ warn narrowing *)
  b := w; (*@ warn narrowing *)
  i := Same(d); (*@ warn narrowing *)
  i := i + d; (*@ warn narrowing *)
END_PROGRAM
