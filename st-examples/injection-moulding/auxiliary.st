(* Moves the ejector and the nozzle, which both simply go from one stop to the other. *)

FUNCTION_BLOCK StrokeControl
  VAR_INPUT
    me : Consumer;
    stroke : REAL;                   (* mm *)
    area : REAL;                     (* cm2 *)
    top_speed : REAL;                (* mm/s *)
    pressure : REAL;                 (* bar *)
    dwell : TIME;                    (* pressing against the stop *)
    wanted : Order;
    position : REAL;                 (* mm *)
    clear : BOOL := TRUE;            (* nothing is in the way *)
  END_VAR
  VAR_IN_OUT
    claim : Demand;
  END_VAR
  VAR_OUTPUT
    done : Order;
    fault : BOOL;
  END_VAR
  VAR
    goal : REAL;                     (* mm *)
    timeout : TON;
  END_VAR

  INITIAL_STEP PowerOn: END_STEP
  TRANSITION FROM PowerOn TO (Watch, Idle) := TRUE; END_TRANSITION

  STEP Watch:
    ACTIVE_ACTION timeout(IN := pump_owner = me, PT := T#3s); END_ACTION
  END_STEP
  TRANSITION FROM Watch TO Failed := timeout.Q OR Moving.X AND NOT clear; END_TRANSITION
  STEP Failed: fault(N); END_STEP

  STEP Idle: END_STEP
  TRANSITION FROM Idle TO Asking := wanted <> done; END_TRANSITION
  STEP Asking: Ask(P); END_STEP
  TRANSITION FROM Asking TO Moving := pump_owner = me; END_TRANSITION
  STEP Moving: Travel(N); END_STEP
  TRANSITION FROM Moving TO Pressing := ABS(goal - position) <= IN_POSITION; END_TRANSITION
  STEP Pressing: END_STEP
  TRANSITION FROM Pressing TO Releasing := Pressing.T >= dwell; END_TRANSITION
  STEP Releasing:
    ENTRY_ACTION ReleasePump(claim); END_ACTION
    EXIT_ACTION done := wanted; END_ACTION
  END_STEP
  TRANSITION FROM Releasing TO Idle := pump_owner <> me; END_TRANSITION

  ACTION Ask:
    goal := SEL(wanted = Advance, 0.0, stroke);
    claim.direction := SEL(wanted = Advance, Back, Forth);
  END_ACTION

  ACTION Travel:
    claim.flow := ApproachFlow(ABS(goal - position), top_speed, area);
    claim.pressure := pressure;
  END_ACTION
END_FUNCTION_BLOCK

PROGRAM AuxiliaryControl
  VAR
    pins : StrokeControl := (me := Ejector, stroke := EJECTOR_STROKE, area := EJECTOR_AREA,
      top_speed := 200.0, pressure := 60.0, dwell := T#100ms);
    sledge : StrokeControl := (me := Nozzle, stroke := NOZZLE_STROKE, area := NOZZLE_AREA,
      top_speed := 120.0, pressure := 90.0, dwell := T#200ms);
  END_VAR

  pins(wanted := ejector_order, position := sensors.ejector, clear := sensors.clamp <= IN_POSITION,
    claim := ejector_demand, done => ejector_done);
  sledge(wanted := nozzle_order, position := sensors.nozzle, claim := nozzle_demand, done => nozzle_done);
  auxiliary_fault := pins.fault OR sledge.fault;
END_PROGRAM
