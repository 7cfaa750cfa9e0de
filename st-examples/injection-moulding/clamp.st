(* Closes and locks the mould, and opens it. *)

PROGRAM ClampControl
  VAR CONSTANT
    TOP_SPEED : REAL := 280.0;       (* mm/s *)
    GENTLE_SPEED : REAL := 50.0;     (* mm/s *)
    GENTLE_FROM : REAL := 380.0;     (* mm, where the halves of the mould engage *)
    TRAVEL_PRESSURE : REAL := 80.0;  (* bar *)
    GENTLE_PRESSURE : REAL := 20.0;  (* bar, too little to crush a part that was left behind *)
    LOCK_PRESSURE : REAL := 170.0;   (* bar *)
    LOCK_FORCE : REAL := 800.0;      (* kN *)
  END_VAR
  VAR
    timeout : TON;
  END_VAR

  INITIAL_STEP PowerOn: END_STEP
  TRANSITION FROM PowerOn TO (Watch, Idle) := TRUE; END_TRANSITION

  STEP Watch:
    ACTIVE_ACTION timeout(IN := pump_owner = Clamp, PT := T#6s); END_ACTION
  END_STEP
  TRANSITION FROM Watch TO Failed := timeout.Q OR Closing.X AND sensors.ejector > IN_POSITION; END_TRANSITION
  STEP Failed: clamp_fault(N); END_STEP

  STEP Idle: END_STEP
  TRANSITION FROM Idle TO AskToClose := clamp_order = Close AND clamp_done <> Close; END_TRANSITION
  TRANSITION FROM Idle TO AskToOpen := clamp_order = Open AND clamp_done <> Open; END_TRANSITION

  STEP AskToClose:
    ENTRY_ACTION clamp_demand.direction := Forth; END_ACTION
  END_STEP
  TRANSITION FROM AskToClose TO Closing := pump_owner = Clamp; END_TRANSITION
  STEP Closing: TravelForth(N); END_STEP
  TRANSITION FROM Closing TO Engaging := sensors.clamp >= GENTLE_FROM; END_TRANSITION
  STEP Engaging: MoveGently(P); END_STEP
  TRANSITION FROM Engaging TO Locking := sensors.clamp >= CLAMP_STROKE - IN_POSITION; END_TRANSITION
  STEP Locking: WorkToggle(P); END_STEP
  TRANSITION FROM Locking TO Releasing := sensors.clamp_force >= LOCK_FORCE; END_TRANSITION

  STEP AskToOpen:
    ENTRY_ACTION clamp_demand.direction := Back; END_ACTION
  END_STEP
  TRANSITION FROM AskToOpen TO Unlocking := pump_owner = Clamp; END_TRANSITION
  STEP Unlocking: WorkToggle(P); END_STEP
  TRANSITION FROM Unlocking TO Parting := sensors.clamp_force < 0.1 * LOCK_FORCE; END_TRANSITION
  STEP Parting: MoveGently(P); END_STEP
  TRANSITION FROM Parting TO Opening := sensors.clamp < GENTLE_FROM; END_TRANSITION
  STEP Opening: TravelBack(N); END_STEP
  TRANSITION FROM Opening TO Releasing := sensors.clamp <= IN_POSITION; END_TRANSITION

  STEP Releasing:
    ENTRY_ACTION ReleasePump(clamp_demand); END_ACTION
    EXIT_ACTION clamp_done := clamp_order; END_ACTION
  END_STEP
  TRANSITION FROM Releasing TO Idle := pump_owner <> Clamp; END_TRANSITION

  ACTION TravelForth:
    clamp_demand.flow := ApproachFlow(GENTLE_FROM - sensors.clamp, TOP_SPEED, CLAMP_AREA);
    clamp_demand.pressure := TRAVEL_PRESSURE;
  END_ACTION

  ACTION TravelBack:
    clamp_demand.flow := ApproachFlow(sensors.clamp, TOP_SPEED, CLAMP_AREA);
    clamp_demand.pressure := TRAVEL_PRESSURE;
  END_ACTION

  ACTION MoveGently:
    clamp_demand.flow := GENTLE_SPEED * CLAMP_AREA / 10.0;
    clamp_demand.pressure := GENTLE_PRESSURE;
  END_ACTION

  ACTION WorkToggle:
    clamp_demand.flow := 300.0;      (* cm3/s *)
    clamp_demand.pressure := LOCK_PRESSURE;
  END_ACTION
END_PROGRAM
