(* AND_THEN and OR_ELSE skip their right side once the result is known. *)
(*@ for 10ms *)
(*@ expect Main.a = FALSE *)
(*@ expect Main.b = TRUE *)
PROGRAM Main
  VAR z : INT; a, b : BOOL; END_VAR
  a := z <> 0 AND_THEN 10 / z > 1; b := z = 0 OR_ELSE 10 / z > 1;
END_PROGRAM
