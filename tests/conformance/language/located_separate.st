(* Bit and word addresses are separate tables; equal addresses are one variable. *)
(*@ for 10ms *)
(*@ expect Main.x = FALSE *)
(*@ expect Main.twin = 65535 *)
PROGRAM Main
  VAR w AT %MW0 : WORD; x AT %MX0.0 : BOOL; twin : WORD; END_VAR
  w := 16#FFFF; twin := %MW0;
END_PROGRAM
