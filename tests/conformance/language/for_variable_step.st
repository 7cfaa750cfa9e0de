(* The sign of a FOR step is found at run time. *)
(*@ for 10ms *)
(*@ expect Main.a = 531 *)
(*@ expect Main.b = 0 *)
(*@ expect Main.c = 3 *)
PROGRAM Main
  VAR i, a, b, c : INT; by_ : INT := -2; u : USINT; END_VAR
  FOR i := 5 TO 0 BY by_ DO a := a * 10 + i; END_FOR;
  FOR i := 0 TO 5 BY by_ DO b := b + 1; END_FOR;
  FOR u := 0 TO 255 BY 100 DO c := c + 1; END_FOR;
END_PROGRAM
