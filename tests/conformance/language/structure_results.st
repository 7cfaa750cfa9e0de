(* Structures pass to and from functions by value. *)
(*@ for 10ms *)
(*@ expect Main.p.x = 2 *)
(*@ expect Main.p.y = 1 *)
(*@ expect Main.q.x = 2 *)
TYPE Pair : STRUCT x : INT := 1; y : INT := 2; END_STRUCT; END_TYPE
FUNCTION Flip : Pair VAR_INPUT v : Pair; END_VAR Flip.x := v.y; Flip.y := v.x; END_FUNCTION
PROGRAM Main
  VAR p, q : Pair; END_VAR
  p := Flip(p); q := Flip(Flip(p));
END_PROGRAM
