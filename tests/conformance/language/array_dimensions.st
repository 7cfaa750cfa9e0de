(* Arrays of several dimensions fill with the last index varying fastest. *)
(*@ for 10ms *)
(*@ expect Main.a = 3 *)
(*@ expect Main.b = 4 *)
(*@ expect Main.c = 9 *)
(*@ expect Main.d = 0 *)
PROGRAM Main
  VAR m : ARRAY[-1..0, 2..4] OF INT := [1, 2, 3, 4, 1(9)]; a, b, c, d : INT; END_VAR
  a := m[-1, 4]; b := m[0, 2]; c := m[0, 3]; d := m[0, 4];
END_PROGRAM
