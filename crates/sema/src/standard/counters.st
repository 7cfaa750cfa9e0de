(* Counters of <TYPE>. *)

FUNCTION_BLOCK CTU<SUFFIX>
  VAR_INPUT CU, <R> : BOOL; PV : <TYPE>; END_VAR
  VAR_OUTPUT Q : BOOL; CV : <TYPE>; END_VAR
  VAR was_up : BOOL; END_VAR
  IF <R> THEN
    CV := 0;
  ELSIF CU AND NOT was_up AND CV < <MOST> THEN
    CV := CV + 1;
  END_IF;
  was_up := CU;
  Q := CV >= PV;
END_FUNCTION_BLOCK

FUNCTION_BLOCK CTD<SUFFIX>
  VAR_INPUT CD, <LD> : BOOL; PV : <TYPE>; END_VAR
  VAR_OUTPUT Q : BOOL; CV : <TYPE>; END_VAR
  VAR was_down : BOOL; END_VAR
  IF <LD> THEN
    CV := PV;
  ELSIF CD AND NOT was_down AND CV > <LEAST> THEN
    CV := CV - 1;
  END_IF;
  was_down := CD;
  Q := CV <= 0;
END_FUNCTION_BLOCK

FUNCTION_BLOCK CTUD<SUFFIX>
  VAR_INPUT CU, CD, <R>, <LD> : BOOL; PV : <TYPE>; END_VAR
  VAR_OUTPUT QU, QD : BOOL; CV : <TYPE>; END_VAR
  VAR was_up, was_down : BOOL; END_VAR
  VAR_TEMP up, down : BOOL; END_VAR
  up := CU AND NOT was_up;
  down := CD AND NOT was_down;
  was_up := CU;
  was_down := CD;
  IF <R> THEN
    CV := 0;
  ELSIF <LD> THEN
    CV := PV;
  ELSIF up AND NOT down AND CV < <MOST> THEN
    CV := CV + 1;
  ELSIF down AND NOT up AND CV > <LEAST> THEN
    CV := CV - 1;
  END_IF;
  QU := CV >= PV;
  QD := CV <= 0;
END_FUNCTION_BLOCK

