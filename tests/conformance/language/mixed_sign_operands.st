(* Division and comparison keep the values of a signed and an unsigned operand. *)
(*@ for 10ms *)
(*@ expect Main.half = -2000000000 *)
(*@ expect Main.fifth = -5 *)
(*@ expect Main.above = TRUE *)
(*@ expect Main.below = FALSE *)
PROGRAM Main
  VAR big : UDINT := 4000000000; ten : UDINT := 10; one : ULINT := 1; d : DINT := -2; i : INT := -2;
      half, fifth : LINT; above, below : BOOL; END_VAR
  half := big / d; fifth := ten / i; above := one > d; below := big < i;
END_PROGRAM
