(* Each call of a recursive function has its own variables. *)
(*@ for 10ms *)
(*@ expect Main.a = 55 *)
(*@ expect Main.s = 'cba' *)
FUNCTION Fib : DINT VAR_INPUT n : DINT; END_VAR
  IF n < 2 THEN Fib := n; ELSE Fib := Fib(n - 1) + Fib(n - 2); END_IF;
END_FUNCTION
FUNCTION Mirror : STRING VAR_INPUT s : STRING; END_VAR
  IF LEN(s) > 0 THEN Mirror := CONCAT(Mirror(DELETE(s, 1, 1)), LEFT(s, 1)); END_IF;
END_FUNCTION
PROGRAM Main
  VAR a : DINT; s : STRING; END_VAR
  a := Fib(10); s := Mirror('abc');
END_PROGRAM
