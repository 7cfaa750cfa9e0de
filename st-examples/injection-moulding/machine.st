(* An injection moulding machine: its wiring, what its tasks tell each other, and the tasks themselves.

   Each global has one task that writes it, and each signal is a level that stands until it is answered.
   So a task may be interrupted anywhere, or miss a release, and nothing is lost. *)

TYPE
  (* Forth closes the mould, pushes the ejector out, docks the nozzle, and injects. *)
  Direction : (Centred, Back, Forth);

  Consumer : (Nobody, Clamp, Ejector, Nozzle, Ram, Screw);

  (* An order is answered by repeating it once it is done. The next order is always a different one. *)
  Order : (NoOrder, Open, Close, Advance, Retract, Inject, Dose);

  (* What a controller asks of the pump. *)
  Demand : STRUCT
    direction : Direction;           (* other than Centred asks for the pump, and keeps it *)
    flow : REAL;                     (* cm3/s *)
    pressure : REAL;                 (* bar, at most *)
  END_STRUCT;

  (* What a transducer measures at 4 mA and at 20 mA. *)
  Span : STRUCT
    low, high : REAL;
  END_STRUCT;

  MachineSignals : STRUCT
    clamp, ejector, nozzle, ram : INT;  (* uA, like the rest *)
    ram_speed, screw_speed, clamp_force : INT;
    oil_pressure, melt_pressure, cavity_pressure : INT;
  END_STRUCT;

  MachineSensors : STRUCT
    clamp, ejector, nozzle, ram : REAL;  (* mm from the rear stop *)
    ram_speed : REAL;                (* mm/s *)
    screw_speed : REAL;              (* rev/s *)
    clamp_force : REAL;              (* kN *)
    oil_pressure : REAL;             (* bar, at the pump *)
    melt_pressure : REAL;            (* bar, in front of the screw *)
    cavity_pressure : REAL;          (* bar *)
  END_STRUCT;

  MachineValves : STRUCT
    clamp, ejector, nozzle, ram, screw : Direction;
  END_STRUCT;
END_TYPE

VAR_GLOBAL CONSTANT
  ZONES : INT := 4;

  CLAMP_STROKE : REAL := 400.0;      (* mm *)
  EJECTOR_STROKE : REAL := 80.0;
  NOZZLE_STROKE : REAL := 60.0;
  RAM_STROKE : REAL := 150.0;
  IN_POSITION : REAL := 0.5;

  CLAMP_AREA : REAL := 30.0;         (* cm2, of the piston *)
  EJECTOR_AREA : REAL := 12.0;
  NOZZLE_AREA : REAL := 20.0;
  RAM_AREA : REAL := 100.0;

  SCREW_MOTOR : REAL := 200.0;       (* cm3 of oil for each revolution *)

  LIVE_ZERO : REAL := 4000.0;        (* uA *)
  FULL_SCALE : REAL := 20000.0;
  TRAVEL_SPAN : Span := (low := 0.0, high := 500.0);    (* mm *)
  SPEED_SPAN : Span := (low := -200.0, high := 200.0);  (* mm/s *)
  TACHO_SPAN : Span := (low := 0.0, high := 8.0);       (* rev/s *)
  FORCE_SPAN : Span := (low := 0.0, high := 1000.0);    (* kN *)
  OIL_SPAN : Span := (low := 0.0, high := 250.0);       (* bar *)
  MELT_SPAN : Span := (low := 0.0, high := 2000.0);     (* bar *)
END_VAR

CONFIGURATION Moulding
  VAR_GLOBAL
    (* The operator's switch. Without it, the machine stops after the shot. *)
    automatic : BOOL := TRUE;

    (* Written by Simulation *)
    signals : MachineSignals;
    spools : MachineValves;          (* where the valves really are *)
    barrel_temperature : ARRAY[1..ZONES] OF REAL;  (* degrees C, from the hopper to the nozzle *)
    oil_temperature : REAL;          (* degrees C *)
    part_in_mould : BOOL;

    (* Written by Hydraulics *)
    sensors : MachineSensors;
    sensor_fault : BOOL;
    valves : MachineValves;
    pump_flow : REAL;                (* cm3/s *)
    pump_relief : REAL;              (* bar *)
    pump_owner : Consumer;
    valve_fault : BOOL;

    (* Written by Injection *)
    ram_demand, screw_demand : Demand;
    back_pressure : REAL;            (* bar, on the ram while it gives way to the melt *)
    injection_done : Order;
    shot_good : BOOL;                (* valid while injection_done is Inject *)
    injection_fault : BOOL;

    (* Written by Clamping *)
    clamp_demand : Demand;
    clamp_done : Order;
    clamp_fault : BOOL;

    (* Written by Auxiliary *)
    ejector_demand, nozzle_demand : Demand;
    ejector_done, nozzle_done : Order;
    auxiliary_fault : BOOL;

    (* Written by Heating *)
    heaters : ARRAY[1..ZONES] OF BOOL;
    oil_cooler : BOOL;
    barrel_ready : BOOL;
    heating_fault : BOOL;

    (* Written by Supervision *)
    clamp_order, ejector_order, nozzle_order, injection_order : Order;
    halted : BOOL;
    parts, rejects : DINT;
    shot_time : TIME;                (* from one part to the next *)
  END_VAR

  RESOURCE Cpu ON PLC
    TASK Simulation(INTERVAL := T#1ms, PRIORITY := 1);
    TASK Hydraulics(INTERVAL := T#1ms, PRIORITY := 2);
    TASK Injection(INTERVAL := T#1ms, PRIORITY := 3);
    TASK Clamping(INTERVAL := T#5ms, PRIORITY := 4);
    TASK Auxiliary(INTERVAL := T#5ms, PRIORITY := 5);
    TASK Heating(INTERVAL := T#5ms, PRIORITY := 6);
    TASK Supervision(INTERVAL := T#5ms, PRIORITY := 7);

    PROGRAM plant WITH Simulation : Simulator;
    PROGRAM inputs WITH Hydraulics : Measuring;
    PROGRAM arbiter WITH Hydraulics : PumpArbiter;
    PROGRAM injection_unit WITH Injection : InjectionControl;
    PROGRAM clamp_unit WITH Clamping : ClampControl;
    PROGRAM cylinders WITH Auxiliary : AuxiliaryControl;
    PROGRAM temperatures WITH Heating : HeatingControl;
    PROGRAM sequence WITH Supervision : Supervisor;
  END_RESOURCE
END_CONFIGURATION
