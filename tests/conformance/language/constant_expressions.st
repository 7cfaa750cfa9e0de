(* Constants size arrays and strings, and serve as CASE labels. *)
(*@ for 10ms *)
(*@ expect Main.row[6] = 6 *)
(*@ expect Main.s = 'abc' *)
(*@ expect Main.hit = TRUE *)
PROGRAM Main
  VAR n : INT := 6; hit : BOOL; END_VAR
  VAR CONSTANT Base : INT := 3; Twice : INT := Base * 2; END_VAR
  VAR row : ARRAY[1..Twice] OF INT; s : STRING[Base]; END_VAR
  row[n] := n; s := 'abcdef';
  CASE n OF Base..Twice: hit := TRUE; END_CASE;
END_PROGRAM
