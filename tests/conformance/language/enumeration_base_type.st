(* An enumeration's values may use the whole of its base type. *)
(*@ for 10ms *)
(*@ expect Main.e = Big *)
TYPE Code : DINT (Small := 5, Big := 100000); END_TYPE
PROGRAM Main
  VAR e : Code; END_VAR
  e := Big;
END_PROGRAM
