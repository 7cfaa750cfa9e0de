(* A derived type inherits initial values and may override some. *)
(*@ for 10ms *)
(*@ expect Main.a = 7 *)
(*@ expect Main.b.lo = 7 *)
(*@ expect Main.b.hi = 20 *)
(*@ expect Main.c.lo = 1 *)
(*@ expect Main.c.hi = 20 *)
(*@ expect Main.r[2].hi = 10 *)
(*@ expect Main.e = Fast *)
TYPE Seven : INT := 7; Band : STRUCT lo : Seven; hi : INT := 10; END_STRUCT; Wide : Band := (hi := 20); Pace : (Slow, Fast) := Fast; END_TYPE
PROGRAM Main
  VAR a : Seven; b : Wide; c : Wide := (lo := 1); r : ARRAY[1..2] OF Band; e : Pace; END_VAR
END_PROGRAM
