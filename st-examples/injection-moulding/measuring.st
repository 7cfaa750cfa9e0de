(* Turns the transducers' currents into the values that the controllers work with. *)

FUNCTION_BLOCK AnalogueInput
  VAR_INPUT
    scale : Span;
    smoothing : REAL := 1.0;         (* the weight of a new sample *)
    current : INT;                   (* uA *)
  END_VAR
  VAR_OUTPUT
    value : REAL;                    (* the last good one *)
    broken : BOOL;
  END_VAR
  VAR CONSTANT
    WIRE_BREAK : INT := 3600;        (* uA *)
    SHORT_CIRCUIT : INT := 21000;
    PATIENCE : INT := 10;            (* bad samples in a row *)
  END_VAR
  VAR
    filtered : REAL := LIVE_ZERO;    (* uA *)
    bad_samples : INT;
  END_VAR

  IF current > WIRE_BREAK AND current < SHORT_CIRCUIT THEN
    filtered := filtered + smoothing * (current - filtered);
    value := scale.low + (scale.high - scale.low) * (filtered - LIVE_ZERO) / (FULL_SCALE - LIVE_ZERO);
    bad_samples := 0;
  ELSIF bad_samples < PATIENCE THEN
    bad_samples := bad_samples + 1;
  ELSE
    broken := TRUE;
  END_IF;
END_FUNCTION_BLOCK

PROGRAM Measuring
  VAR
    platen, pins, sledge, piston : AnalogueInput := (scale := TRAVEL_SPAN);
    piston_speed : AnalogueInput := (scale := SPEED_SPAN, smoothing := 0.3);
    tacho : AnalogueInput := (scale := TACHO_SPAN, smoothing := 0.1);
    tie_bars : AnalogueInput := (scale := FORCE_SPAN, smoothing := 0.1);
    oil : AnalogueInput := (scale := OIL_SPAN, smoothing := 0.5);
    melt, cavity : AnalogueInput := (scale := MELT_SPAN, smoothing := 0.3);
  END_VAR

  platen(current := signals.clamp, value => sensors.clamp);
  pins(current := signals.ejector, value => sensors.ejector);
  sledge(current := signals.nozzle, value => sensors.nozzle);
  piston(current := signals.ram, value => sensors.ram);
  piston_speed(current := signals.ram_speed, value => sensors.ram_speed);
  tacho(current := signals.screw_speed, value => sensors.screw_speed);
  tie_bars(current := signals.clamp_force, value => sensors.clamp_force);
  oil(current := signals.oil_pressure, value => sensors.oil_pressure);
  melt(current := signals.melt_pressure, value => sensors.melt_pressure);
  cavity(current := signals.cavity_pressure, value => sensors.cavity_pressure);

  sensor_fault := platen.broken OR pins.broken OR sledge.broken OR piston.broken OR piston_speed.broken
    OR tacho.broken OR tie_bars.broken OR oil.broken OR melt.broken OR cavity.broken;
END_PROGRAM
