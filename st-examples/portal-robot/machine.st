(* A portal robot carries parts from a pick-up place to a workbench, and on to a store.

   Two tasks share the wiring below: one simulates the machine, and one controls it. They have the
   same interval, so they take turns, and the controller sees every state of every sensor.
   Or so its author thought. *)

TYPE
  AxisSensors : STRUCT
    at_start : BOOL;      (* left, front or bottom *)
    at_end : BOOL;
    at_reference : BOOL;  (* above the workbench *)
  END_STRUCT;

  AxisMotor : STRUCT
    back : BOOL;          (* towards the start *)
    forth : BOOL;
  END_STRUCT;

  MachineSensors : STRUCT
    x, y, z : AxisSensors;
    part_waiting : BOOL;  (* at the pick-up place *)
    part_finished : BOOL; (* on the workbench *)
  END_STRUCT;

  MachineActuators : STRUCT
    x, y, z : AxisMotor;
    grip : BOOL;
  END_STRUCT;
END_TYPE

CONFIGURATION Portal
  VAR_GLOBAL
    sensors : MachineSensors;
    actuators : MachineActuators;
  END_VAR
  RESOURCE Cpu ON PLC
    TASK Simulation(INTERVAL := T#10ms, PRIORITY := 1);
    TASK Control(INTERVAL := T#10ms, PRIORITY := 2);
    PROGRAM plant WITH Simulation : Simulator;
    PROGRAM robot WITH Control : Controller;
  END_RESOURCE
END_CONFIGURATION
