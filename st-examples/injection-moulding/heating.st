(* Holds each zone of the barrel at its temperature, and keeps the oil cool. *)

(* A PI controller that switches a heater band, once in each period. *)
FUNCTION_BLOCK ZoneControl
  VAR_INPUT
    wanted, actual : REAL;           (* degrees C *)
  END_VAR
  VAR_OUTPUT
    heat, ready, too_hot : BOOL;
  END_VAR
  VAR CONSTANT
    PERIOD : TIME := T#500ms;
    GAIN : REAL := 0.15;             (* duty for each K *)
    RESET_GAIN : REAL := 0.003;      (* duty for each K and period *)
    TOLERANCE : REAL := 8.0;         (* K *)
    ALARM : REAL := 25.0;            (* K *)
  END_VAR
  VAR
    clock : TON;
    base, duty : REAL;               (* 0 to 1 *)
  END_VAR
  VAR_TEMP
    lack : REAL;                     (* K *)
  END_VAR

  lack := wanted - actual;
  clock(IN := NOT clock.Q, PT := PERIOD);
  IF clock.Q THEN
    IF duty < 1.0 THEN
      base := LIMIT(0.0, base + RESET_GAIN * lack, 1.0);
    END_IF;
    duty := LIMIT(0.0, base + GAIN * lack, 1.0);
  END_IF;

  heat := TIME_TO_REAL(clock.ET) < duty * TIME_TO_REAL(PERIOD);
  ready := ABS(lack) <= TOLERANCE;
  too_hot := -lack > ALARM;
END_FUNCTION_BLOCK

PROGRAM HeatingControl
  VAR CONSTANT
    COOLER_OFF : REAL := 44.0;       (* degrees C of the oil *)
    COOLER_ON : REAL := 46.0;
    OIL_ALARM : REAL := 60.0;
  END_VAR
  VAR
    setpoints : ARRAY[1..ZONES] OF REAL := [205.0, 215.0, 225.0, 230.0];  (* degrees C *)
    loops : ARRAY[1..ZONES] OF ZoneControl;
  END_VAR
  VAR_TEMP
    zone : INT;
    all_ready : BOOL := TRUE;
    any_too_hot : BOOL;
  END_VAR

  FOR zone := 1 TO ZONES DO
    loops[zone](wanted := setpoints[zone], actual := barrel_temperature[zone]);
    heaters[zone] := loops[zone].heat AND NOT halted;
    all_ready := all_ready AND loops[zone].ready;
    any_too_hot := any_too_hot OR loops[zone].too_hot;
  END_FOR;
  barrel_ready := all_ready;

  oil_cooler := oil_temperature > SEL(oil_cooler, COOLER_ON, COOLER_OFF);
  heating_fault := any_too_hot OR oil_temperature > OIL_ALARM;
END_PROGRAM
