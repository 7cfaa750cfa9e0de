(* TO_x converts from whatever type its argument has. *)
(*@ for 10ms *)
(*@ expect Main.a = 3 *)
(*@ expect Main.b = 7.0 *)
(*@ expect Main.c = '7' *)
(*@ expect Main.d = 42 *)
PROGRAM Main
  VAR r : REAL := 2.6; i : INT := 7; a, d : DINT; b : LREAL; c : STRING; END_VAR
  a := TO_DINT(r); b := TO_LREAL(i); c := TO_STRING(i); d := TO_DINT('42');
END_PROGRAM
