TYPE
  State@ : (Idle@, Filling@, Heating@, Draining@, Failed@);
  Recipe@ : STRUCT
    volume : REAL := 40.0;
    heat : REAL := 65.0;
    hold : TIME := T#2s;
    name : STRING[20] := 'batch @';
  END_STRUCT;
END_TYPE

VAR_GLOBAL
  level@, temperature@ : REAL;
  alarms@ : WORD;
END_VAR

FUNCTION Scale@ : REAL
  VAR_INPUT
    raw, low, high : REAL;
  END_VAR
  IF high <= low THEN
    RETURN;
  END_IF;
  Scale@ := LIMIT(0.0, (raw - low) / (high - low) * 100.0, 100.0);
END_FUNCTION

FUNCTION_BLOCK Unit@ IMPLEMENTS IUnit
  VAR_INPUT
    enable : BOOL;
  END_VAR
  VAR_OUTPUT
    inlet, outlet, heater : BOOL;
    message : STRING[40];
  END_VAR
  VAR
    state : State@;
    recipe : Recipe@;
    timer : TON;
    started : R_TRIG;
    history : ARRAY[0..15] OF REAL;
    mean : REAL;
    i : INT;
    done : DINT;
  END_VAR
  started(CLK := enable);
  mean := temperature@;
  FOR i := 15 TO 1 BY -1 DO
    history[i] := history[i - 1];
    mean := mean + history[i];
  END_FOR;
  history[0] := temperature@;
  mean := mean / 16.0;
  CASE state OF
    Idle@:
      IF started.Q AND alarms@ = 0 THEN
        state := Filling@;
      END_IF;
    Filling@:
      level@ := level@ + 0.5;
      IF Scale@(level@, 0.0, 200.0) >= recipe.volume THEN
        state := Heating@;
      END_IF;
    Heating@:
      temperature@ := temperature@ + SEL(heater, -0.1, 0.4);
      IF timer.Q THEN
        state := Draining@;
      ELSIF mean > recipe.heat + 20.0 THEN
        alarms@.2 := TRUE;
        Stop();
      END_IF;
    Draining@:
      level@ := MAX(level@ - 1.0, 0.0);
      IF level@ = 0.0 THEN
        done := done + 1;
        message := CONCAT(recipe.name, ' is done');
        state := Idle@;
      END_IF;
  ELSE
    IF NOT enable THEN
      alarms@ := 0;
      state := Idle@;
    END_IF;
  END_CASE;
  timer(IN := state = Heating@ AND mean >= recipe.heat, PT := recipe.hold);
  inlet := state = Filling@ AND enable;
  outlet := state = Draining@ OR alarms@.0;
  heater := state = Heating@ AND mean < recipe.heat AND level@ > 10.0;

  METHOD Stop
    state := Failed@;
    message := CONCAT('alarm ', TO_STRING(alarms@));
  END_METHOD

  PROPERTY Parts : DINT
    GET
      Parts := done;
    END_GET
  END_PROPERTY
END_FUNCTION_BLOCK
