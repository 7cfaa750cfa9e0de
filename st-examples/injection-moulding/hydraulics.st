(* Lends the one pump to one consumer at a time. No other program sets the valves.

   A controller sets the direction of its demand, and waits until it is the pump_owner. When it has
   finished it centres the direction, and waits until it is the owner no more. *)

FUNCTION DemandOf : Demand
  VAR_INPUT
    who : Consumer;
  END_VAR

  CASE who OF
    Clamp:   DemandOf := clamp_demand;
    Ejector: DemandOf := ejector_demand;
    Nozzle:  DemandOf := nozzle_demand;
    Ram:     DemandOf := ram_demand;
    Screw:   DemandOf := screw_demand;
  END_CASE;
END_FUNCTION

FUNCTION NextInTurn : Consumer
  VAR_INPUT
    who : Consumer;
  END_VAR

  CASE who OF
    Clamp:   NextInTurn := Ejector;
    Ejector: NextInTurn := Nozzle;
    Nozzle:  NextInTurn := Ram;
    Ram:     NextInTurn := Screw;
  ELSE
    NextInTurn := Clamp;
  END_CASE;
END_FUNCTION

(* Switches a directional valve, and checks that its spool follows. *)
FUNCTION_BLOCK ValveDriver
  VAR_INPUT
    selected : BOOL;
    way, spool : Direction;
  END_VAR
  VAR_OUTPUT
    coil : Direction;
    stuck : BOOL;
  END_VAR
  VAR
    lagging : TON;
  END_VAR

  coil := SEL(selected, Centred, way);
  lagging(IN := spool <> coil, PT := T#100ms);
  stuck := stuck OR lagging.Q;
END_FUNCTION_BLOCK

PROGRAM PumpArbiter
  VAR CONSTANT
    MAX_FLOW : REAL := 1000.0;       (* cm3/s *)
    MAX_PRESSURE : REAL := 180.0;    (* bar *)
    RELIEVED : REAL := 5.0;          (* bar, below which a valve opens without a knock *)
    FLOW_RISE : REAL := 8.0;         (* cm3/s for each cycle *)
    RELIEF_SLEW : REAL := 2.0;       (* bar for each cycle *)
  END_VAR
  VAR
    owner, candidate : Consumer;
    served : Demand;
    flow, relief : REAL;
    clamp_valve, ejector_valve, nozzle_valve, ram_valve, screw_valve : ValveDriver;
  END_VAR

  IF halted THEN
    owner := Nobody;
  ELSIF owner = Nobody AND sensors.oil_pressure < RELIEVED THEN
    candidate := NextInTurn(candidate);
    owner := candidate;
  END_IF;

  served := DemandOf(owner);
  IF served.direction = Centred THEN
    owner := Nobody;
    served.flow := 0.0;
    served.pressure := 0.0;
  END_IF;

  flow := LIMIT(0.0, served.flow, MIN(flow + FLOW_RISE, MAX_FLOW));
  relief := LIMIT(relief - RELIEF_SLEW, MIN(served.pressure, MAX_PRESSURE), relief + RELIEF_SLEW);

  clamp_valve(selected := owner = Clamp, way := served.direction, spool := spools.clamp,
    coil => valves.clamp);
  ejector_valve(selected := owner = Ejector, way := served.direction, spool := spools.ejector,
    coil => valves.ejector);
  nozzle_valve(selected := owner = Nozzle, way := served.direction, spool := spools.nozzle,
    coil => valves.nozzle);
  ram_valve(selected := owner = Ram, way := served.direction, spool := spools.ram,
    coil => valves.ram);
  screw_valve(selected := owner = Screw, way := served.direction, spool := spools.screw,
    coil => valves.screw);
  valve_fault := clamp_valve.stuck OR ejector_valve.stuck OR nozzle_valve.stuck OR ram_valve.stuck
    OR screw_valve.stuck;

  pump_flow := flow;
  pump_relief := relief;
  pump_owner := owner;
END_PROGRAM
