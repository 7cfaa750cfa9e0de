(* Dividing a duration by integer zero is a fault. *)
(*@ for 10ms *)
PROGRAM Main
  VAR t : TIME := T#1s; z : INT; END_VAR
  t := t / z; (*@ fault *)
END_PROGRAM
