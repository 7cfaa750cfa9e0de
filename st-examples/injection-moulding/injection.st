(* Fills the mould under speed control, packs it under pressure control, and doses the next shot. *)

(* Corrects a valve's nominal setting by what the process lacks. *)
FUNCTION_BLOCK Trim
  VAR_INPUT
    gain : REAL;                     (* of the sum, for each cycle *)
    range : REAL;                    (* of the correction, either way *)
    wanted, actual : REAL;
  END_VAR
  VAR_OUTPUT
    setting : REAL;                  (* in the unit of wanted *)
  END_VAR
  VAR
    correction : REAL;
  END_VAR

  correction := LIMIT(-range, correction + gain * (wanted - actual), range);
  setting := wanted + correction;
END_FUNCTION_BLOCK

PROGRAM InjectionControl
  VAR CONSTANT
    DOSED : REAL := 30.0;            (* mm, where the ram starts *)
    SWITCH_OVER : REAL := 120.0;     (* mm, where the cavity is nearly full *)
    MIN_CUSHION : REAL := 5.0;       (* mm of melt that must be left *)
    FILL_SPEEDS : ARRAY[0..4] OF REAL := [30.0, 70.0, 80.0, 65.0, 35.0];  (* mm/s, evenly along the way *)
    FILL_PRESSURE : REAL := 150.0;   (* bar of oil *)
    HOLD_FROM : REAL := 550.0;       (* bar of melt *)
    HOLD_TO : REAL := 350.0;
    HOLD_TIME : TIME := T#3s;
    HOLD_FLOW : REAL := 300.0;       (* cm3/s *)
    INTENSIFIER : REAL := 7.9;       (* bar of melt for each bar of oil *)
    SHORT_SHOT : REAL := 300.0;      (* bar in the cavity, at the peak *)
    FLASH : REAL := 650.0;
    BURST : REAL := 1500.0;          (* bar of melt *)
    DOSE_SPEED : REAL := 3.0;        (* rev/s *)
    DOSE_PRESSURE : REAL := 140.0;   (* bar of oil *)
    DOSE_BACK_PRESSURE : REAL := 8.0;
  END_VAR
  VAR
    speed_loop : Trim := (gain := 0.004, range := 10.0);
    pressure_loop : Trim := (gain := 0.002, range := 40.0);
    screw_loop : Trim := (gain := 0.002, range := 0.5);
    along : REAL;                    (* the ram's place in FILL_SPEEDS *)
    stage : INT;
    peak : REAL;                     (* bar in the cavity *)
    timeout : TON;
    unsafe : BOOL;
  END_VAR

  INITIAL_STEP PowerOn: END_STEP
  TRANSITION FROM PowerOn TO (Watch, Idle) := TRUE; END_TRANSITION

  STEP Watch: Monitor(N); END_STEP
  TRANSITION FROM Watch TO Failed := timeout.Q OR unsafe; END_TRANSITION
  STEP Failed: injection_fault(N); END_STEP

  STEP Idle: END_STEP
  TRANSITION FROM Idle TO AskForRam := injection_order = Inject AND injection_done <> Inject; END_TRANSITION
  TRANSITION FROM Idle TO AskForScrew := injection_order = Dose AND injection_done <> Dose; END_TRANSITION

  STEP AskForRam:
    ENTRY_ACTION ram_demand.direction := Forth; peak := 0.0; END_ACTION
  END_STEP
  TRANSITION FROM AskForRam TO Filling := pump_owner = Ram; END_TRANSITION
  STEP Filling: Fill(N); END_STEP
  TRANSITION FROM Filling TO Holding := sensors.ram >= SWITCH_OVER; END_TRANSITION
  STEP Holding: Hold(N); END_STEP
  TRANSITION FROM Holding TO ReleasingRam := Holding.T >= HOLD_TIME; END_TRANSITION
  STEP ReleasingRam:
    JudgeShot(P);
    ENTRY_ACTION ReleasePump(ram_demand); END_ACTION
    EXIT_ACTION injection_done := Inject; END_ACTION
  END_STEP
  TRANSITION FROM ReleasingRam TO Idle := pump_owner <> Ram; END_TRANSITION

  STEP AskForScrew:
    ENTRY_ACTION screw_demand.direction := Forth; END_ACTION
  END_STEP
  TRANSITION FROM AskForScrew TO Dosing := pump_owner = Screw; END_TRANSITION
  STEP Dosing:
    Turn(N);
    ENTRY_ACTION back_pressure := DOSE_BACK_PRESSURE; END_ACTION
    EXIT_ACTION back_pressure := 0.0; END_ACTION
  END_STEP
  TRANSITION FROM Dosing TO ReleasingScrew := sensors.ram <= DOSED; END_TRANSITION
  STEP ReleasingScrew:
    ENTRY_ACTION ReleasePump(screw_demand); END_ACTION
    EXIT_ACTION injection_done := Dose; END_ACTION
  END_STEP
  TRANSITION FROM ReleasingScrew TO Idle := pump_owner <> Screw; END_TRANSITION

  ACTION Monitor:
    timeout(IN := Filling.X OR Dosing.X, PT := T#8s);
    unsafe := sensors.melt_pressure > BURST;
    IF Filling.X OR Holding.X THEN
      unsafe := unsafe OR sensors.clamp < CLAMP_STROKE - IN_POSITION
        OR sensors.nozzle < NOZZLE_STROKE - IN_POSITION;
      peak := MAX(peak, sensors.cavity_pressure);
    END_IF;
  END_ACTION

  ACTION Fill:
    along := LIMIT(0.0, 4.0 * (sensors.ram - DOSED) / (SWITCH_OVER - DOSED), 4.0);
    stage := MIN(DINT_TO_INT(TRUNC(along)), 3);
    speed_loop(actual := sensors.ram_speed,
      wanted := FILL_SPEEDS[stage] + (along - stage) * (FILL_SPEEDS[stage + 1] - FILL_SPEEDS[stage]));
    ram_demand.flow := speed_loop.setting * RAM_AREA / 10.0;
    ram_demand.pressure := FILL_PRESSURE;
  END_ACTION

  ACTION Hold:
    pressure_loop(actual := sensors.melt_pressure,
      wanted := HOLD_FROM + (HOLD_TO - HOLD_FROM) * TIME_TO_REAL(Holding.T) / TIME_TO_REAL(HOLD_TIME));
    ram_demand.flow := HOLD_FLOW;
    ram_demand.pressure := pressure_loop.setting / INTENSIFIER;
  END_ACTION

  ACTION JudgeShot:
    shot_good := peak > SHORT_SHOT AND peak < FLASH AND RAM_STROKE - sensors.ram >= MIN_CUSHION;
  END_ACTION

  ACTION Turn:
    screw_loop(wanted := DOSE_SPEED, actual := sensors.screw_speed);
    screw_demand.flow := screw_loop.setting * SCREW_MOTOR;
    screw_demand.pressure := DOSE_PRESSURE;
  END_ACTION
END_PROGRAM
