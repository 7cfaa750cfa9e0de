(* The automatic cycle. Each step gives an order, and waits until the controller repeats it. *)

PROGRAM Supervisor
  VAR CONSTANT
    COOLING_TIME : TIME := T#3s500ms;
  END_VAR
  VAR
    good : BOOL;                     (* the part in the mould *)
    last_part : TIME;
  END_VAR

  INITIAL_STEP PowerOn: END_STEP
  TRANSITION FROM PowerOn TO (Watch, WarmUp) := TRUE; END_TRANSITION

  (* Any fault stops the pump and the heaters for good. *)
  STEP Watch: END_STEP
  TRANSITION FROM Watch TO Halt
    := clamp_fault OR auxiliary_fault OR injection_fault OR heating_fault OR sensor_fault OR valve_fault;
  END_TRANSITION
  STEP Halt:
    halted(N);
    ENTRY_ACTION TRACE_MARK('machine halted'); END_ACTION
  END_STEP

  STEP WarmUp: END_STEP
  TRANSITION FROM WarmUp TO FirstDose := barrel_ready; END_TRANSITION
  STEP FirstDose: OrderDose(P); END_STEP
  TRANSITION FROM FirstDose TO Ready := injection_done = Dose; END_TRANSITION

  STEP Ready: END_STEP
  TRANSITION FROM Ready TO (CloseMould, DockNozzle) := automatic AND barrel_ready; END_TRANSITION

  STEP CloseMould: OrderClose(P); END_STEP
  STEP DockNozzle: OrderDock(P); END_STEP
  TRANSITION FROM (CloseMould, DockNozzle) TO Shoot
    := clamp_done = Close AND nozzle_done = Advance;
  END_TRANSITION

  STEP Shoot:
    OrderInject(P);
    EXIT_ACTION good := shot_good; END_ACTION
  END_STEP
  TRANSITION FROM Shoot TO (Cool, NextDose) := injection_done = Inject; END_TRANSITION

  (* The mould gives up its part... *)
  STEP Cool: END_STEP
  TRANSITION FROM Cool TO OpenMould := Cool.T >= COOLING_TIME; END_TRANSITION
  STEP OpenMould: OrderOpen(P); END_STEP
  TRANSITION FROM OpenMould TO Eject := clamp_done = Open; END_TRANSITION
  STEP Eject: OrderEject(P); END_STEP
  TRANSITION FROM Eject TO Withdraw := ejector_done = Advance AND NOT part_in_mould; END_TRANSITION
  STEP Withdraw: CountPart(P); OrderWithdraw(P); END_STEP

  (* ...while the barrel gets the next shot ready. They take turns at the pump. *)
  STEP NextDose: OrderDose(P); END_STEP
  TRANSITION FROM NextDose TO LiftNozzle := injection_done = Dose; END_TRANSITION
  STEP LiftNozzle: OrderLift(P); END_STEP

  TRANSITION FROM (Withdraw, LiftNozzle) TO Ready
    := ejector_done = Retract AND nozzle_done = Retract;
  END_TRANSITION

  ACTION OrderClose: clamp_order := Close; END_ACTION
  ACTION OrderOpen: clamp_order := Open; END_ACTION
  ACTION OrderEject: ejector_order := Advance; END_ACTION
  ACTION OrderWithdraw: ejector_order := Retract; END_ACTION
  ACTION OrderDock: nozzle_order := Advance; END_ACTION
  ACTION OrderLift: nozzle_order := Retract; END_ACTION
  ACTION OrderInject: injection_order := Inject; END_ACTION
  ACTION OrderDose: injection_order := Dose; END_ACTION

  ACTION CountPart:
    IF good THEN
      parts := parts + 1;
      TRACE_MARK('part finished');
    ELSE
      rejects := rejects + 1;
      TRACE_MARK('part rejected');
    END_IF;
    shot_time := TIME() - last_part;
    last_part := last_part + shot_time;
  END_ACTION
END_PROGRAM
