(* A variable of each kind, and text that a spreadsheet would take for something else. *)
TYPE Mode : (Off, Slow, Fast); END_TYPE
VAR_GLOBAL lamp AT %QX0.1 : BOOL; END_VAR
PROGRAM Main
  VAR
    n : INT := -3; wide : LINT; huge : ULINT; ratio : REAL; precise : LREAL; lag : TIME; mode : Mode;
    text : STRING := '=1+1'; row : ARRAY[1..2] OF SINT; blip : BOOL;
  END_VAR
  n := n + 1;
  wide := wide - 9007199254740993;
  huge := huge - 1;
  ratio := ratio + 0.1;
  precise := precise * 1.0E10 - 0.3;
  lag := lag + T#1500us;
  mode := MUX(n MOD 3, Off, Slow, Fast);
  lamp := NOT lamp;
  row[1 + (n AND 1)] := TO_SINT(-n);
  blip := TRUE;
  blip := FALSE;
  IF n = 0 THEN text := '@SUM(1,"two") \ 3'; ELSIF n = 2 THEN text := '007'; TRACE_MARK('bond'); END_IF;
END_PROGRAM
