(* Selection functions work on strings, times and enumerations. *)
(*@ for 10ms *)
(*@ expect Main.a = 'pear' *)
(*@ expect Main.b = T#2s *)
(*@ expect Main.c = Shut *)
(*@ expect Main.d = 'two' *)
TYPE Gate : (Open, Shut); END_TYPE
PROGRAM Main
  VAR a, d : STRING; b : TIME; c : Gate; k : INT := 2; END_VAR
  a := MAX('apple', 'pear', 'fig'); b := LIMIT(T#1s, T#9s, T#2s); c := SEL(TRUE, Open, Shut); d := MUX(k, 'zero', 'one', 'two');
END_PROGRAM
