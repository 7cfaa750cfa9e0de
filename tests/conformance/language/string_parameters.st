(* A string is cut to the length of the input or result that receives it. *)
(*@ for 10ms *)
(*@ expect Main.a = 'abc!' *)
(*@ expect Main.b = 'abc!x!' *)
FUNCTION Shout : STRING[4] VAR_INPUT s : STRING[3]; END_VAR Shout := CONCAT(s, '!'); END_FUNCTION
PROGRAM Main
  VAR a, b : STRING; END_VAR
  a := Shout('abcdef'); b := CONCAT(Shout('abcd'), Shout('x'));
END_PROGRAM
